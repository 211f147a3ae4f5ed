"""The status LED: a wink every two seconds, steady for a trip, and flickering with traffic."""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.ports import elapsed
from mccfw.runtime.bus import Bus

if TYPE_CHECKING:
    from collections.abc import Callable

    from mccfw.runtime.bench import Bench

_BEAT_MS = const(50)
_BEATS = const(40)
_BEATS_BETWEEN_SCANS = const(20)


class StatusLed:
    """A board's LED: a wink every two seconds, steady for a trip, flickering with traffic."""

    def __init__(self, light: "Callable[[bool], None]") -> None:
        self._light = light
        self._beat = self._beat_at = self._frames = 0
        self._tripped = self._flicked = self._lit = False

    def service(self, bench: "Bench") -> bool:
        """Update the LED if a beat of 50 ms has passed. Returns whether one has."""
        if elapsed(bench.now, self._beat_at) < _BEAT_MS:
            return False
        self._beat_at = bench.now
        self._beat = (self._beat + 1) % _BEATS
        if not self._beat % _BEATS_BETWEEN_SCANS:
            self._tripped = bench.has_trip()
        self._flicked = self._has_traffic(bench) and not self._flicked
        lit = (self._tripped or not self._beat) != self._flicked
        if lit != self._lit:
            self._lit = lit
            self._light(lit)
        return True

    def _has_traffic(self, bench: "Bench") -> bool:
        frames = sum(map(Bus.frames, bench.buses))
        heard, self._frames = frames != self._frames, frames
        return heard
