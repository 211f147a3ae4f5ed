"""The delays between a fault's appearing and its trip or alarm."""

from mccfw.compat import TYPE_CHECKING
from mccfw.plant.segments import LONGEST_MS

if TYPE_CHECKING:
    from typing import Any

    Cause = Any  # a name or a code


class FaultTimers:
    """Times how long each fault has lasted. `left_ms` is the time until the next is due."""

    left_ms = LONGEST_MS
    _lasted_ms: "dict[Cause, int]" = {}  # replaced, never added to
    _due: "tuple[Cause, ...]" = ()

    def advance(self, ms: int) -> None:
        """Add `ms` to the time of every fault that is present."""
        for cause in self._lasted_ms:
            self._lasted_ms[cause] += ms

    def due(self, faults: "dict[Cause, int]") -> "tuple[Cause, ...]":
        """Those of the faults whose time is up. The rest are timed, and other timers are reset.

        `faults` gives each one's delay, and is taken over.
        """
        if faults or self._lasted_ms:
            self.left_ms = LONGEST_MS
            self._due = ()
            for cause in faults:
                self._time(faults, cause)
            self._lasted_ms = faults
        return self._due

    def timing(self) -> bool:
        """Whether any fault is present and not yet due."""
        return self.left_ms < LONGEST_MS

    def _time(self, faults: "dict[Cause, int]", cause: "Cause") -> None:
        lasted_ms = self._lasted_ms.get(cause, 0)
        left_ms = faults[cause] - lasted_ms
        faults[cause] = lasted_ms
        if left_ms <= 0:  # in order, since interpreters differ in the order of a dict
            self._due = tuple(sorted(self._due + (cause,)))
        elif left_ms < self.left_ms:
            self.left_ms = left_ms
