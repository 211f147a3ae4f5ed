/* Unit 1 on the serial port that is named, with 1000 of everything, all zeros. */
#include <errno.h>
#include <modbus/modbus.h>
#include <stdio.h>

enum { CELLS = 1000 };

int main(int count, char **words) {
    modbus_t *line = count == 2 ? modbus_new_rtu(words[1], 115200, 'N', 8, 1) : NULL;
    modbus_mapping_t *tables = modbus_mapping_new(CELLS, CELLS, CELLS, CELLS);
    uint8_t request[MODBUS_RTU_MAX_ADU_LENGTH];

    if (!line || modbus_set_slave(line, 1) || modbus_connect(line)) {
        perror("libmodbus");
        return 1;
    }
    modbus_set_response_timeout(line, 0, 1); /* it sleeps this long before some exceptions */
    modbus_set_byte_timeout(line, 60, 0);
    puts("ready");
    fflush(stdout);
    for (;;) {
        int length = modbus_receive(line, request);
        if (length > 0) {
            modbus_reply(line, request, length, tables);
        } else if (length < 0 && errno < MODBUS_ENOBASE) {
            return 0;
        }
    }
}
