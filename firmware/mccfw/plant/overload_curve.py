"""GE Multilin's thermal model: the standard overload curve, with hot/cold biased cooling."""

from mccfw.plant.thermal import ThermalImage

FULL = 100.0  # % of thermal capacity used

_HIGHEST_MULTIPLE = 8.0
_WARMING_PER_MS = 5 / 60_000  # towards the level of a normal load


def seconds_to_trip(multiple: float, curve: int) -> float:
    """The time to trip from cold, at this multiple of full-load current.

    The formula is from chapter 4 of the MM200's Quick Start Guide.
    """
    excess = min(multiple, _HIGHEST_MULTIPLE) - 1
    return curve * 2.2116623 / (0.02530337 * excess * excess + 0.05054758 * excess)


class CurveImage(ThermalImage):
    """A thermal level that rises in straight lines, and falls exponentially."""

    _rise_per_ms = 0.0

    def overload(self, multiple: float, curve: int) -> None:
        """From now on the level rises as the overload curve says for this current."""
        self._target = FULL
        self._rise_per_ms = FULL / 1000 / seconds_to_trip(multiple, curve)

    def settle(self, level: float, cooling_minutes: int) -> None:
        """From now on the level moves towards `level`, and cools with this time constant."""
        self._target = level
        self._tau_ms = 60_000.0 * cooling_minutes
        self._rise_per_ms = _WARMING_PER_MS if self.level < level else 0.0

    def level_after(self, ms: int) -> float:
        if self._rise_per_ms:
            return min(self._target, self.level + self._rise_per_ms * ms)
        return ThermalImage.level_after(self, ms)

    def ms_until(self, level: float) -> "int | None":
        if not self._rise_per_ms:
            return ThermalImage.ms_until(self, level)
        if self.level < level <= self._target:
            return int((level - self.level) / self._rise_per_ms) + 1
        return None
