"""What every link gives the firmware: one stream that stays open while masters come and go."""

import io
import select
import socket
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress

from mccsim.system.network import hang_up, socket_pair, socket_stream

CHUNK = 4096


def pump(read: Callable[[], bytes | None], write: Callable[[bytes], object]) -> None:
    """Copy on a thread until either end closes. `read` gives None when it has nothing yet."""

    def run() -> None:
        with suppress(OSError, ValueError):
            while (data := read()) != b"":
                if data:
                    write(data)

    threading.Thread(target=run, daemon=True).start()


class Link(ExitStack):
    """The firmware's end of the way by which masters reach one bus."""

    stream: io.RawIOBase
    description: str

    def set_baud(self, baud: int) -> None:
        """Only a real port has a rate."""

    def bridge(self, connection: socket.socket) -> None:
        """Carry the stream over a socket, for firmware that runs in an emulator."""

        def read() -> bytes | None:
            readable = select.select([self.stream], [], [], 0.5)[0]
            return self.stream.read(CHUNK) if readable else None

        pump(read, connection.sendall)
        pump(lambda: connection.recv(CHUNK), self.stream.write)

    def _socket_pair(self) -> socket.socket:
        """Make `stream` one end of a socket pair, and return the other."""
        near, far = socket_pair()
        self.callback(hang_up, near)
        self.callback(hang_up, far)
        self.stream = self.enter_context(socket_stream(near))
        return far
