"""The control module: three bytes of command in, and two handshakes and a result out."""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.protocols import mcd
from mccfw.protocols.mcd_master import ANSWERED

if TYPE_CHECKING:
    from mccfw.devices.fs1135.scanner import Scanner
    from mccfw.line import Buffer

# Table 15.
COMMANDS = {
    0xB0: mcd.START, 0xB2: mcd.STOP, 0xB4: mcd.RESET, 0xB6: mcd.COAST,
    0xC2: mcd.STATUS, 0xC6: mcd.VERSION, 0xC8: mcd.TRIP_CODE, 0xD0: mcd.CURRENT, 0xD2: mcd.THERMAL,
}  # fmt: skip
READ_REVISION = const(0xFF)
_REVISION = b"0301"

# The handshake registers' bits (table 14).
COMMAND_BIT = const(1)
RESULT_BIT = const(2)

# Result codes (table 13).
SUCCESS = const(1)
BAD_COMMAND = const(2)
NO_REPLY = const(3)
BAD_ADDRESS = const(4)

_NO_DATA = b"\0\0\0\0"


class ControlModule:
    """The handshake by which a PROFIBUS master gives one command at a time (section 3.7).

    The gateway makes a new one each time that it goes online.
    """

    def __init__(self, scanner: "Scanner") -> None:
        self.result = 0
        self._scanner = scanner
        self._handshake = 0
        self._data = _NO_DATA
        self._busy = False

    def inputs(self) -> bytes:
        """The module's ten bytes for the master: handshake, result, who is online, and data."""
        online = self._scanner.online.to_bytes(4, "little")
        return bytes((self._handshake, self.result)) + online + self._data

    def take_outputs(self, outputs: "Buffer") -> None:
        """Act on the master's three bytes: handshake, command and address.

        A command that comes too soon waits until the result before it is acknowledged.
        """
        differing = (outputs[0] ^ self._handshake) & (COMMAND_BIT | RESULT_BIT)
        if self._busy or differing != COMMAND_BIT:
            return
        self._handshake ^= COMMAND_BIT
        self._busy = True
        command, address = outputs[1], outputs[2]
        if command == READ_REVISION:
            self._set_result(SUCCESS, _REVISION)
        elif command not in COMMANDS:
            self._set_result(BAD_COMMAND, b"")
        elif not 1 <= address <= self._scanner.starters():
            self._set_result(BAD_ADDRESS, b"")
        else:
            self._scanner.queue((address, COMMANDS[command], self._take_reply))

    def _take_reply(self, outcome: int, payload: bytes) -> None:
        if outcome == ANSWERED:
            self._set_result(SUCCESS, payload)
        else:
            self._set_result(NO_REPLY, b"")

    def _set_result(self, result: int, data: bytes) -> None:
        self.result, self._data, self._busy = result, data or _NO_DATA, False
        self._handshake ^= RESULT_BIT
