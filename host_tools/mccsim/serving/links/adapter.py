"""--port: a serial adapter, or anything else that pyserial opens."""

import io
import os

from mccsim.config.plan import Bus
from mccsim.errors import UsageError
from mccsim.serving.links.base import CHUNK, Link, pump
from mccsim.system.network import hang_up
from mccsim.system.serial_ports import open_port


class SerialLink(Link):
    """A link through a real serial port."""

    def open(self, bus: Bus, where: str) -> None:
        line, name = bus.line, bus.link.target
        try:
            self._port = port = open_port(name, line.baud, line.parity, line.stop_bits, None, True)
        except UsageError as error:
            raise UsageError(f"{where}: {error}") from None
        self.callback(port.close)
        self.description = name
        if os.name == "posix" and "://" not in name:
            self.stream = io.FileIO(port.fileno(), "r+b", closefd=False)
            return
        far = self._socket_pair()

        def read() -> bytes:
            try:
                return port.read(max(1, port.in_waiting))
            except (OSError, TypeError):  # the second: pyserial, closed while it was reading
                hang_up(far)  # so that the firmware learns of it
                return b""

        pump(read, far.sendall)
        pump(lambda: far.recv(CHUNK), port.write)

    def set_baud(self, baud: int) -> None:
        self._port.baudrate = baud
