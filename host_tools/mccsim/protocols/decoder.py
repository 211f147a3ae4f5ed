"""One bus's bytes in, decoded frames out."""

import struct
from collections.abc import Iterable, Iterator

from mccfw.ports import elapsed
from mccfw.protocols import MCD_MASTER
from mccfw.runtime import recorder
from mccsim.protocols.decoded import Frame
from mccsim.protocols.layout import BusLayout
from mccsim.protocols.registry import PROTOCOLS
from mccsim.protocols.splitting import RawFrame, Splitter
from mccsim.system.lazy import load_attribute

QUIET_SECONDS = 0.3  # after which a frame that has only begun counts as damaged

_ENTRY = struct.Struct(">BLH")


class Decoder:
    """Splits what is heard on one bus into frames, and says what each means."""

    def __init__(self, bus: BusLayout) -> None:
        protocol = bus.protocol
        self._has_whole_frames = PROTOCOLS[protocol].medium == "ethernet"
        self._meaning = load_attribute(PROTOCOLS[protocol].decoder)(bus)
        self._masters_side = recorder.SENT if protocol == MCD_MASTER else recorder.HEARD
        self._splitters = {side: Splitter(protocol, side) for side in (True, False, None)}
        self._side: bool | None = None
        self._tick: int | None = None
        self._time = 0.0

    def feed(self, time: float, data: bytes, from_master: bool | None = None) -> list[Frame]:
        if self._has_whole_frames:
            return self.decode([RawFrame(time, data, bool(from_master), True)])
        frames = self.finish() if from_master != self._side else []
        self._side = from_master
        return frames + self.decode(self._splitters[from_master].feed(time, data))

    def finish(self) -> list[Frame]:
        """Give up on a frame that has only begun."""
        return self.decode(self._splitters[self._side].finish())

    def is_waiting(self) -> bool:
        return self._splitters[self._side].is_waiting()

    def decode(self, pieces: Iterable[RawFrame]) -> list[Frame]:
        return [self._meaning.decode(raw) for raw in pieces]

    def feed_record(self, entries: bytes) -> Iterator[Frame]:
        """What the firmware's recorder has noted."""
        at = 0
        while at < len(entries):
            kind, tick, size = _ENTRY.unpack_from(entries, at)
            at += _ENTRY.size + size
            data = entries[at - size : at]
            self._time += elapsed(tick, tick if self._tick is None else self._tick) / 1000
            self._tick = tick
            if kind in (recorder.HEARD, recorder.SENT):
                yield from self.feed(self._time, data, kind == self._masters_side)
            elif kind == recorder.DAMAGE:
                yield from self.finish() + self.decode([RawFrame(self._time, b"", True, False)])
            else:
                whole = int.from_bytes(data[4:6]) == size - 6
                yield from self.decode(
                    [RawFrame(self._time, data, kind == recorder.TCP_HEARD, whole, True)]
                )
