"""Finds the telegrams in a port's bursts."""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.kernels import copy
from mccfw.kernels.telegrams import telegram_length
from mccfw.line import AFTER_DAMAGE, AFTER_SILENCE, MAX_BURST, Receiver

if TYPE_CHECKING:
    from mccfw.line import Handle
    from mccfw.protocols.profibus.responder import Responder

_SD2 = const(0x68)
_SD2_HEADER = const(4)
_TOKEN_LENGTH = const(3)
_DAMAGED = const(-1)


class StreamFramer(Receiver):
    """Finds telegrams by their delimiters and lengths, for a port that sees no silences."""

    def __init__(self, responder: "Responder") -> None:
        # Takes a telegram, from its destination address up to its check byte.
        self.handle: Handle = responder.carry_out
        self._responder = responder
        self._buffer = bytearray(2 * MAX_BURST)
        self._held = 0
        self._lost = False  # a run of junk counts as one bad frame

    def receive(self, data: bytearray, count: int, flags: int) -> None:
        copy(self._buffer, self._held, data, 0, count)
        self._held += count
        self._split(False)

    def timeout(self) -> None:
        self._split(True)
        self._lost = False

    def _split(self, final: bool) -> None:
        buffer, at, end = self._buffer, 0, self._held
        while at < end:
            length = telegram_length(buffer, at, end)
            if not (length or final):
                break
            if length > _TOKEN_LENGTH:
                first = at + (_SD2_HEADER if buffer[at] == _SD2 else 1)
                self.handle(buffer, first, at + length - 2)
            if length > 0 or not self._lost:
                self._count(length or _DAMAGED)
            self._lost = length <= 0
            # What a telegram carries may look like another, so one that was cut short goes whole.
            cut_short = buffer[at] == _SD2 and end - at > _SD2_HEADER
            at += abs(length) or (end - at if cut_short else 1)
        copy(buffer, 0, buffer, at, end - at)
        self._held = end - at

    def _count(self, length: int) -> None:
        responder = self._responder
        if length < 0:
            responder.bad_frames = (responder.bad_frames + 1) & 0xFFFF
        elif length > 1:  # a lone acknowledge is too easily made by noise
            responder.frames = (responder.frames + 1) & 0xFFFF


class SyncFramer(StreamFramer):
    """Finds telegrams on a port that times silences: a request counts only after Tsyn."""

    def receive(self, data: bytearray, count: int, flags: int) -> None:
        length = telegram_length(data, 0, count) if flags == AFTER_SILENCE else 0
        if length <= 0 or self._held:
            length = self._gather(data, count, flags)
            data = self._buffer
        if length > _TOKEN_LENGTH:
            self.handle(data, _SD2_HEADER if data[0] == _SD2 else 1, length - 2)
        self._count(length)

    def timeout(self) -> None:
        if self._held:
            self._held = 0
            self._count(_DAMAGED)

    def _gather(self, data: bytearray, count: int, flags: int) -> int:
        """Some masters' UARTs pause between characters, though the standard forbids it."""
        if flags & AFTER_DAMAGE:
            self._held = 0
            return _DAMAGED
        if flags & AFTER_SILENCE:
            self.timeout()
        elif not self._held:  # another slave's reply, or a request that has come too soon
            return 0
        copy(self._buffer, self._held, data, 0, count)
        held = self._held + count
        length = telegram_length(self._buffer, 0, held) if held else 0
        self._held = 0 if length else held
        return length
