"""What the master has done on a bench since its last reset."""

import threading
import time
import warnings
from collections import Counter, deque
from collections.abc import Sequence
from itertools import pairwise

from mccsim.control.controller import Controller
from mccsim.control.recording import Recording
from mccsim.errors import UsageError, nearest
from mccsim.maps.points import Reading
from mccsim.protocols.decoded import Frame
from mccsim.protocols.decoder import QUIET_SECONDS, Decoder
from mccsim.protocols.layout import BusLayout

MAX_FRAMES = 100_000

_READER = "test"


class Record:
    """The frames on a bench's buses since its last reset.

    A stand-in notes the traffic itself. Without one, it is what the bench's own master saw.

    `unit` is a name or an address. By default, all count.
    """

    def __init__(self, buses: Sequence[BusLayout], controller: Controller | None) -> None:
        self._buses = buses
        self._lock = threading.RLock()
        self._frames: deque[Frame] = deque(maxlen=MAX_FRAMES)
        self._overflowed = False
        self._began = self._heard_at = time.monotonic()
        self._recordings: list[Recording] = []
        self._decoders: dict[str, Decoder] = {}
        for bus in buses:
            if controller:
                recording = Recording(controller, bus, _READER)
                recording.begin(gives_way=False)
                self._recordings.append(recording)
                self._decoders[bus.name] = recording.decoder
            else:
                self._decoders[bus.name] = Decoder(bus)

    @property
    def overflowed(self) -> bool:
        """Whether older frames are missing. Everything else then warns."""
        self.collect()
        return self._overflowed

    def frames(self, unit: str | int | None = None) -> list[Frame]:
        """The frames in both directions, the oldest first."""
        with self._lock:
            self.settle()
            if self._overflowed:
                warnings.warn("the record has overflowed, so it lacks some frames", stacklevel=2)
            names = None if unit is None else self._names(str(unit))
            return [frame for frame in self._frames if names is None or frame.unit in names]

    def commands(self, unit: str | int | None = None) -> list[str]:
        """The commands that the master has given, such as start or motor3.stop."""
        return [command for frame in self.frames(unit) for command in frame.commands]

    def writes(self, unit: str | int | None = None) -> list[tuple[str, Reading]]:
        """The name and the value of each setting that the master has written."""
        return [write for frame in self.frames(unit) for write in frame.writes]

    def bad_frames(self) -> list[Frame]:
        """The damaged frames that have come from the master."""
        return [frame for frame in self.frames() if frame.from_master and not frame.intact]

    def poll_intervals(self, unit: str | int | None = None) -> list[float]:
        """Seconds between repeats of the read that the master makes most."""
        polls = [frame for frame in self.frames(unit) if frame.is_poll]
        commonest = Counter((frame.unit, frame.text) for frame in polls).most_common(1)
        times = [frame.time for frame in polls if (frame.unit, frame.text) == commonest[0][0]]
        return [later - earlier for earlier, later in pairwise(times)]

    def latest(self, count: int) -> list[Frame]:
        """Of those that have been collected."""
        with self._lock:
            return list(self._frames)[-count:]

    def collect(self) -> None:
        """Fetch what the stand-in has noted since the last call."""
        with self._lock:
            now = time.monotonic()
            for recording in self._recordings:
                for batch in recording.fetch(now):
                    self._overflowed |= batch.overflowed
                    self._add(batch.frames)
            if not self._recordings and now - self._heard_at > QUIET_SECONDS:
                self._add([frame for each in self._decoders.values() for frame in each.finish()])

    def settle(self) -> None:
        """Collect, and wait to learn whether a frame that has only begun is a damaged one."""
        deadline = time.monotonic() + 2 * QUIET_SECONDS
        self.collect()
        while any(d.is_waiting() for d in self._decoders.values()) and time.monotonic() < deadline:
            time.sleep(QUIET_SECONDS / 10)
            self.collect()

    def observe(self, bus: str, data: bytes, from_master: bool) -> None:
        """Note bytes that the bench's own master has sent or received."""
        with self._lock:
            self._add(self._decoders[bus].feed(time.monotonic() - self._began, data, from_master))

    def _names(self, unit: str) -> set[str]:
        """An address may be one that the bench lacks. A misspelt name would match nothing."""
        units = [each for bus in self._buses for each in bus.units]
        names = [each.name for each in units]
        if not (unit.isdigit() or unit in names):
            raise UsageError(f"no unit is called '{unit}'; {nearest(unit, names)}")
        return {unit, *(each.name for each in units if str(each.address) == unit)}

    def _add(self, frames: list[Frame]) -> None:
        self._heard_at = time.monotonic()
        self._overflowed |= len(self._frames) + len(frames) > MAX_FRAMES
        self._frames += frames
