"""--port on DeviceNet: any adapter that python-can drives. The firmware's side of it is slcan."""

import threading
from contextlib import suppress

from mccfw.ports.slcan import frame_of, line_of
from mccsim.config.plan import Bus
from mccsim.errors import LinkLostError, UsageError
from mccsim.protocols.can_line import CanLine
from mccsim.serving.links.base import Link, pump
from mccsim.system.network import hang_up

_WAKE_SECONDS = 0.1


class CanLink(Link):
    """A link through a CAN adapter."""

    def open(self, bus: Bus, where: str) -> None:
        self.description = bus.link.target
        try:
            self._line = CanLine(self.description, bus.line.baud)
        except UsageError as error:
            raise UsageError(f"{where}: {error}") from None
        self._reopening = threading.Lock()
        self.callback(lambda: self._line.close())
        self._far = self._socket_pair()
        lines = self._far.makefile("r", encoding="ascii", newline="\r")
        pump(self._receive, self._far.sendall)
        pump(lambda: lines.readline().encode(), self._send)

    def set_baud(self, baud: int) -> None:
        with self._reopening:
            self._line.close()
            self._line = CanLine(self.description, baud)

    def _receive(self) -> bytes | None:
        line = self._line
        try:
            frame = line.receive(_WAKE_SECONDS)
        except (LinkLostError, TypeError):  # the second: pyserial, closed while it was reading
            with self._reopening:
                if line is not self._line:
                    return None
            hang_up(self._far)  # so that the firmware learns of it
            return b""
        return line_of(*frame) if frame else None

    def _send(self, line: bytes) -> None:
        # With nobody else on the bus to acknowledge them, frames are lost, as on a board.
        with self._reopening, suppress(LinkLostError):
            if frame := frame_of(line.rstrip()):
                self._line.send(*frame)
