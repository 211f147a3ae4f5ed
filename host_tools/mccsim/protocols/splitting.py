"""Finds the frames in what was heard on a bus, whether or not it is known who sent what."""

from collections.abc import Iterator
from dataclasses import dataclass

from mccfw.can import RECORD
from mccfw.line import is_glitch
from mccfw.protocols.modbus.shapes import LONGEST_FRAME
from mccsim.protocols import frames as f
from mccsim.protocols.decoded import Frame
from mccsim.protocols.profibus import telegrams

PAUSE_SECONDS = 0.05
_USB_LATENCY_SECONDS = 0.02


@dataclass(frozen=True)
class RawFrame:
    """The bytes of one frame, or a run of bytes that is no frame, before they are decoded."""

    time: float
    data: bytes
    from_master: bool
    intact: bool
    tcp: bool = False

    def damaged(self) -> Frame:
        text = f"damaged: {self.data.hex(' ') or 'a parity or framing error'}"
        return Frame(self.time, self.data, self.from_master, False, "", text, self.tcp)


class Splitter:
    """`from_master` is None for a line on which both sides are heard."""

    def __init__(self, protocol: str, from_master: bool | None) -> None:
        self._is_rtu = protocol == "modbus"
        measures = {"modbus": self._measure_rtu, "profibus": self._measure_telegram}
        measures["devicenet"] = self._measure_can
        self._measure = measures.get(protocol, self._measure_mcd)
        self._from_master = from_master
        self._data = b""
        self._times: list[float] = []
        self._junk = 0  # how many of the first bytes begin no frame
        self._asked = b""  # the last request, while it is unanswered

    def feed(self, time: float, data: bytes) -> Iterator[RawFrame]:
        if self._times and time - self._times[-1] > PAUSE_SECONDS + self._patience():
            yield from self.finish()
        self._data += data
        self._times += [time] * len(data)
        yield from self._split(final=False)

    def finish(self) -> Iterator[RawFrame]:
        """Nothing more of what has begun will come."""
        yield from self._split(final=True)
        yield from self._take_junk()

    def is_waiting(self) -> bool:
        return bool(self._data)

    def _patience(self) -> float:
        """A frame that has begun well may be coming through a slow adapter."""
        return 0 if self._junk else 4 * PAUSE_SECONDS

    def _split(self, final: bool) -> Iterator[RawFrame]:
        while rest := self._data[self._junk : self._junk + 2 * LONGEST_FRAME]:
            found = self._measure(rest, final)
            if found is None:
                return
            length, from_master, intact = found
            if not length:
                self._junk += 1
                if self._junk >= LONGEST_FRAME:
                    yield from self._take_junk()
                continue
            yield from self._take_junk()
            piece = self._take(length, from_master, intact)
            self._asked = piece.data if from_master else b""
            yield piece

    def _take_junk(self) -> Iterator[RawFrame]:
        while self._junk:
            length = self._first_junk_length()
            piece = self._take(length, self._is_masters_turn(), intact=False)
            self._junk -= length
            if len(piece.data) > 1 or not is_glitch(piece.data[0]):  # a driver switching
                yield piece

    def _first_junk_length(self) -> int:
        """Damaged frames end at a pause, or where they say that they do."""
        claimed = f.rtu_length(self._data, not self._is_masters_turn()) if self._is_rtu else 0
        times = self._times
        for at in range(1, self._junk):
            gap = times[at] - times[at - 1]
            if gap > _USB_LATENCY_SECONDS or (gap and at == claimed):
                return at
        return self._junk

    def _take(self, length: int, from_master: bool, intact: bool) -> RawFrame:
        piece = RawFrame(self._times[0], self._data[:length], from_master, intact)
        self._data, self._times = self._data[length:], self._times[length:]
        return piece

    def _is_masters_turn(self) -> bool:
        return not self._asked if self._from_master is None else self._from_master

    def _measure_rtu(self, data: bytes, final: bool) -> tuple[int, bool, bool] | None:
        """The first frame's length (0 for none), its sender and its health; None to wait."""
        sides = [self._from_master]
        if self._from_master is None:
            answers = len(data) > 1 and self._asked[:2] == bytes([data[0], data[1] & 0x7F])
            sides = [not answers, answers]
        unfinished = False
        for from_master in map(bool, sides):
            length = f.rtu_length(data, reply=not from_master)
            if length <= len(data) and f.is_intact(data[:length]):
                return length, from_master, True
            unfinished = unfinished or length > len(data)
        if not self._junk and f.is_intact(data):  # a function whose length is not known
            return len(data), bool(sides[0]), True
        return None if unfinished and not final else (0, False, False)

    def _measure_telegram(self, data: bytes, final: bool) -> tuple[int, bool, bool] | None:
        """A telegram says which side it is from, so other slaves' replies are known as such."""
        length = telegrams.length_at(data)
        if not (length or final):
            return None
        if length < -1 or (not length and not self._junk):
            return -length or len(data), self._is_masters_turn(), False
        if length <= 0 or (length <= 3 and self._junk and length < len(data)):  # it has no check
            return 0, False, False
        telegram = telegrams.Telegram.parse(data[:length])
        return length, telegram.is_request if telegram else telegrams.is_token(data), True

    def _measure_can(self, data: bytes, final: bool) -> tuple[int, bool, bool] | None:
        """A controller has found the frames already, and each one's identifier tells its side."""
        return min(len(data), RECORD), bool(self._from_master), len(data) >= RECORD

    def _measure_mcd(self, data: bytes, final: bool) -> tuple[int, bool, bool] | None:
        match = f.MCD_FRAGMENT.match(data)
        if match is None:
            begun = data[:1] in (f.STX, f.EOT, f.DC1, f.DC2) and len(data) < 8
            return None if begun and not final else (0, False, False)
        frame, opening = match[0], match[0][:1]
        from_master = self._from_master
        if from_master is None:
            asks = opening in (f.EOT, f.DC1) or (opening == f.STX and len(frame) == 7)
            follows = opening in (f.DC2, f.NAK) and self._asked in (b"", f.NAK)
            from_master = asks or follows
        return len(frame), from_master, len(frame) == 1 or f.payload(frame) is not None
