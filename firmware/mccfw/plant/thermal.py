"""A first-order thermal image, solved in closed form so that step size does not matter."""

from math import exp, log

TRIP_LEVEL = 105.0  # % of thermal capacity
# A level computed in single precision may fall this short of the one that was aimed at.
TOLERANCE = 0.001

_SERVICE_FACTOR = 1.05  # the multiple of full-load current that settles at the trip level
_LEVEL_AT_FLC = TRIP_LEVEL / _SERVICE_FACTOR**2
# IEC 60947-4-1: the class is the trip time in seconds from cold at 7.2 times full-load current.
_TAU_MS_PER_CLASS = -1000 / log(1 - (_SERVICE_FACTOR / 7.2) ** 2)


class ThermalImage:
    """A motor's heat as a protection relay reckons it, in % of its thermal capacity."""

    trip_class = 10.0
    cooling_factor = 3.0  # a motor at rest has no fan
    level = 0.0
    _target = 0.0
    _tau_ms = 1.0

    def set_current(self, multiple: float) -> None:
        """From now on the current is this multiple of the full-load setting."""
        self._target = _LEVEL_AT_FLC * multiple * multiple
        self._tau_ms = _TAU_MS_PER_CLASS * self.trip_class
        if not multiple:
            self._tau_ms *= self.cooling_factor

    def level_after(self, ms: int) -> float:
        """What the level will be after `ms` at the present current."""
        if not ms or self.level == self._target:
            return self.level
        return self._target + (self.level - self._target) * exp(-ms / self._tau_ms)

    def rate_after(self, ms: int) -> float:
        """How fast the level is changing by then, in % a millisecond. It only ever slows."""
        return (self._target - self.level) * exp(-ms / self._tau_ms) / self._tau_ms

    def is_above(self, level: float) -> bool:
        """Whether the image is above `level`. At that level, whether it is rising."""
        return self.level > level + (-TOLERANCE if self._target > level else TOLERANCE)

    def ms_until(self, level: float) -> "int | None":
        """How long until `level` is crossed, in either direction. None if it never will be."""
        now, then = self.level - self._target, level - self._target
        if now * then <= 0 or abs(then) >= abs(now):
            return None
        return int(self._tau_ms * log(now / then)) + 1
