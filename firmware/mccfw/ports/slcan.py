"""Plays a serial CAN adapter, with the bus behind it, to a master on a stream.

The protocol is slcan: lines that end in CR, such as `t42C4010E0101` for a frame.
"""

from binascii import hexlify, unhexlify

from mccfw.can import LAST_IDENTIFIER, MOST_DATA, RECORD, frames_of, record
from mccfw.compat import TYPE_CHECKING, const
from mccfw.line import Receiver
from mccfw.ports.can import CanPort

if TYPE_CHECKING:
    from mccfw.line import Line
    from mccfw.ports import Port

_RATES = (10_000, 20_000, 50_000, 100_000, 125_000, 250_000, 500_000, 800_000, 1_000_000)
_DONE, _REFUSED = b"\r", b"\a"
_FIXED_ANSWERS = {b"": _DONE, b"V": b"V0100\r", b"N": b"N0000\r", b"F": b"F00\r"}
_OTHER_FRAMES = (b"T", b"r", b"R")  # extended and remote, which DeviceNet ignores
_LONGEST_LINE = const(32)
_HEX_DIGITS = b"0123456789ABCDEFabcdef"


def line_of(identifier: int, data: bytes) -> bytes:
    """A CAN frame as a line of the SLCAN protocol."""
    return f"t{identifier:03X}{len(data)}".encode() + hexlify(data).upper() + _DONE


def frame_of(line: bytes) -> "tuple[int, bytes] | None":
    """The CAN frame in an SLCAN line. None unless it is a data frame with an 11-bit identifier."""
    if len(line) < 5 or line[:1] != b"t" or line[1:].strip(_HEX_DIGITS):
        return None
    identifier, size = int(line[1:4].decode(), 16), int(line[4:5].decode(), 16)
    if identifier > LAST_IDENTIFIER or size > MOST_DATA or len(line) != 5 + 2 * size:
        return None
    return identifier, unhexlify(line[5:])


class SlcanPort(CanPort, Receiver):
    """A CAN port on a stream, which behaves as an SLCAN adapter does.

    It begins open and at the bus's rate, for a peer that sends nothing but frames.
    """

    COUNTERS = ("bad_lines",)

    def __init__(self, stream: "Port", line: "Line") -> None:
        self._stream = stream
        self._line = line
        self.takes_time = stream.takes_time
        self.bad_lines = 0
        self._unfinished = b""
        self._mode = b"O"  # open, listening only, or closed
        self._rate = 0  # that the master has chosen

    def route(self, receiver: Receiver, calls: int) -> None:
        self._receiver = receiver
        self._stream.route(self, calls)

    def poll(self, now: int) -> "Exception | None":
        return self._stream.poll(now)

    def is_free(self) -> bool:
        return self._stream.is_free()

    def send(self, data: bytearray, count: int) -> None:
        if self._is_on_the_bus():
            self._write(b"".join([line_of(*frame) for frame in frames_of(data, count)]))

    def receive(self, data: bytearray, count: int, flags: int) -> None:
        lines = (self._unfinished + bytes(data[:count])).replace(b"\n", b"").split(_DONE)
        self._unfinished = lines.pop()[:_LONGEST_LINE]
        for line in lines:
            frame = frame_of(line)
            if frame is None:
                self._write(self._obey(line))
            elif self._mode == b"O" and self._is_on_the_bus():
                self._receiver.receive(bytearray(record(*frame)), RECORD, 0)

    def timeout(self) -> None:
        if self._unfinished:
            self.bad_lines += 1
        self._unfinished = b""

    def _is_on_the_bus(self) -> bool:
        return self._mode != b"C" and self._rate in (0, self._line.baud)

    def _obey(self, line: bytes) -> bytes:
        if line in (b"O", b"L", b"C"):
            self._mode = line
        elif len(line) == 2 and b"S0" <= line <= b"S8":
            self._rate = _RATES[line[1] - ord("0")]
        elif line in _FIXED_ANSWERS:
            return _FIXED_ANSWERS[line]
        elif line[:1] not in _OTHER_FRAMES:
            self.bad_lines += 1
            return _REFUSED
        return _DONE

    def _write(self, text: bytes) -> None:
        self._stream.send(bytearray(text), len(text))
