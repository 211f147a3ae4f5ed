/* The floor for any slave that sleeps between requests: it checks and computes nothing.
 *
 * Usage: canned_slave REPLIES PORT. The file REPLIES has 256 bytes for each register count.
 */

#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

int main(int argc, char **argv) {
    static unsigned char replies[256][256];
    unsigned char request[8];

    if (argc != 3 || read(open(argv[1], O_RDONLY), replies, sizeof replies) <= 0) {
        return 1;
    }
    int port = open(argv[2], O_RDWR | O_NOCTTY);
    puts("ready");
    fflush(stdout);
    while (read(port, request, sizeof request) == sizeof request) {
        int count = request[5];
        if (count > 125 || write(port, replies[count], 5 + 2 * count) < 0) {
            return 1;
        }
    }
    return 0;
}
