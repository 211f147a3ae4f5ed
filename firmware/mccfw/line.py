"""What ports and protocols agree on: a line's settings, and how bytes cross between them."""

from mccfw.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Callable

    Buffer = bytes | bytearray
    # Takes a reply and its length, and is done with the buffer when it returns.
    Send = Callable[[bytearray, int], None]
    # Takes a whole request, as its protocol passes one on.
    Handle = Callable[..., None]
    # What to send on a network connection: bytes, each after a wait in milliseconds.
    Pieces = list[tuple[int, bytes]]
    # Takes what a connection has received. Returns how many bytes it used and the replies to them,
    # or None if the connection should end.
    Answer = Callable[[bytes], tuple[int, Pieces] | None]

MAX_BURST = const(256)

# Flags of a burst. Only a port that sees single characters can set them.
AFTER_SILENCE = const(1)  # the line was idle for t3.5 before it
AFTER_DAMAGE = const(2)  # it is what followed a damaged or lost character
AFTER_OVERRUN = const(4)  # with AFTER_DAMAGE: characters came faster than they were taken
AFTER_SEVERAL = const(8)  # with AFTER_DAMAGE: more than one character was lost

# A driver that switches on or off is read as a byte of all zeros, or of nearly all ones.
MAX_GLITCHES = const(3)
_LOWEST_HIGH_GLITCH = const(0xF8)

_RTU_CHARACTER_BITS = const(11)
_FIXED_TIMING_ABOVE = const(19200)
_FIXED_T15_US = const(750)
_FIXED_T35_US = const(1750)


def is_glitch(byte: int) -> bool:
    """Whether a byte could be what a UART reads when an RS485 driver switches on or off."""
    return not 0 < byte < _LOWEST_HIGH_GLITCH


class Line:
    """A serial line's settings, and the silences that Modbus derives from them."""

    ONE_REPLY = False  # to a burst, at most, so that a port need not wait for another

    def __init__(self, settings: dict) -> None:
        self.baud: int = settings["baud"]
        self.parity: str = settings["parity"]
        self.stop_bits: int = settings["stop_bits"]
        self.strict: bool = settings["strict"]
        self.reply_delay_ms: float = settings["reply_delay_ms"]
        self.frame_timeout_ms: int = settings["frame_timeout_ms"]
        self.character_bits = (9 if self.parity == "none" else 10) + self.stop_bits

    def characters_us(self, count: float) -> int:
        """The time that `count` characters take on the line, in microseconds."""
        return self._bits_us(count * self.character_bits)

    def t15_us(self) -> int:
        """Modbus's t1.5, the longest pause within a frame, in microseconds."""
        return _FIXED_T15_US if self.baud > _FIXED_TIMING_ABOVE else self.characters_us(1.5)

    def t35_us(self) -> int:
        """Modbus's t3.5, the shortest silence between frames, in microseconds."""
        return _FIXED_T35_US if self.baud > _FIXED_TIMING_ABOVE else self.characters_us(3.5)

    def turnaround_us(self) -> int:
        """The silence before a reply. Masters reckon t3.5 with 11 bits even on an 8N1 line."""
        standard = self._bits_us(3.5 * _RTU_CHARACTER_BITS)
        return max(self.t35_us(), standard, int(self.reply_delay_ms * 1000))

    def _bits_us(self, bits: float) -> int:
        return int(bits * 1_000_000 / self.baud) + 1


class Receiver:
    """The protocol's end of a port. Both methods run on the reply path."""

    def receive(self, data: bytearray, count: int, flags: int) -> None:
        """Take a burst: the first `count` bytes of a MAX_BURST buffer, which a pause followed."""
        raise NotImplementedError

    def timeout(self) -> None:
        """Nothing has arrived for the line's frame timeout."""
