"""Finds the telegrams in a port's bursts."""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.kernels import copy, telegram_length
from mccfw.line import AFTER_DAMAGE, AFTER_SILENCE, MAX_BURST, Receiver

if TYPE_CHECKING:
    from mccfw.line import Handle
    from mccfw.protocols.profibus.responder import Responder

_SD2 = const(0x68)
_SD2_HEADER = const(4)
_TOKEN_LENGTH = const(3)


class StreamFramer(Receiver):
    """For a port that cannot see silences: it goes by delimiters and lengths."""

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
            if length > 0:
                self._lost = False
                self._pass_on(buffer, at, length)
            elif not self._lost:
                self._lost = True
                self._count_bad()
            # What a telegram carries may look like another, so one that was cut short goes whole.
            cut_short = buffer[at] == _SD2 and end - at > _SD2_HEADER
            at += abs(length) or (end - at if cut_short else 1)
        copy(buffer, 0, buffer, at, end - at)
        self._held = end - at

    def _pass_on(self, data: bytearray, at: int, length: int) -> None:
        if length > _TOKEN_LENGTH:
            self.handle(data, at + (_SD2_HEADER if data[at] == _SD2 else 1), at + length - 2)
        if length > 1:  # a lone acknowledge is too easily made by noise
            responder = self._responder
            responder.frames = (responder.frames + 1) & 0xFFFF

    def _count_bad(self) -> None:
        self._responder.bad_frames = (self._responder.bad_frames + 1) & 0xFFFF


class SyncFramer(StreamFramer):
    """For a port that times silences: a request counts only after Tsyn."""

    def receive(self, data: bytearray, count: int, flags: int) -> None:
        if flags == AFTER_SILENCE and not self._held:
            length = telegram_length(data, 0, count)
            if length > 0:
                self._pass_on(data, 0, length)
                return
        if flags & AFTER_DAMAGE:
            self._held = 0
            self._count_bad()
        elif flags & AFTER_SILENCE:
            self.timeout()
            self._gather(data, count)
        elif self._held:  # otherwise it is another slave's reply, or has come too soon
            self._gather(data, count)

    def timeout(self) -> None:
        if self._held:
            self._held = 0
            self._count_bad()

    def _gather(self, data: bytearray, count: int) -> None:
        """Some masters' UARTs pause between characters, which the standard does not allow."""
        copy(self._buffer, self._held, data, 0, count)
        self._held += count
        length = telegram_length(self._buffer, 0, self._held) if count else 0
        if length > 0:
            self._held = 0
            self._pass_on(self._buffer, 0, length)
        elif length:
            self.timeout()
