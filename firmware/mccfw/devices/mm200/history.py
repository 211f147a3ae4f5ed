"""What the relay counts and learns, and keeps through a power loss."""

from mccfw.compat import TYPE_CHECKING
from mccfw.devices.mm200 import elements as e

if TYPE_CHECKING:
    from collections.abc import Iterator

    from mccfw.devices.base import Record

SECTION = "history"

_TRIP_COUNTERS = {
    e.OVERLOAD_TRIP: "overload_trips",
    e.JAM_TRIP: "jam_trips",
    e.UNDERCURRENT_TRIP: "undercurrent_trips",
    e.UNBALANCE_TRIP: "unbalance_trips",
    e.GROUND_FAULT_TRIP: "ground_fault_trips",
    e.ACCELERATION_TRIP: "acceleration_trips",
}

COUNTERS = ("total_trips", "motor_starts") + tuple(_TRIP_COUNTERS.values())
# The order of Meter.readings, after the cause.
LAST_TRIP = (
    "last_trip",
    "pre_trip_ia",
    "pre_trip_ib",
    "pre_trip_ic",
    "pre_trip_ig",
    "pre_trip_load",
    "pre_trip_unbalance",
)
LEARNED = ("learned_acceleration_time", "learned_starting_current", "learned_starting_capacity")
TIMES = ("running_seconds", "stopped_seconds")

_ALL = COUNTERS + LAST_TRIP + LEARNED + TIMES
_LARGEST = 0xFFFFFFFF


class History:
    """The relay's counters, learned data and last trip, which outlast a loss of power.

    `values` holds raw register values by name, and the two times. What is absent is 0.
    """

    def __init__(self) -> None:
        self.values: dict[str, int] = {}
        self.revision = 0

    def get(self, name: str) -> int:
        """The value of this name, or 0."""
        return self.values.get(name, 0)

    def note(self, names: "tuple[str, ...]", values: "tuple[int, ...]") -> None:
        """Set each of the named values."""
        for name, value in zip(names, values):
            self.values[name] = min(value, _LARGEST)
        self.revision = (self.revision + 1) & 0xFFFFFF

    def clear(self, names: "tuple[str, ...]") -> None:
        """Set each of the named values to 0."""
        self.note(names, (0,) * len(names))

    def count(self, name: str) -> None:
        """Add one to a counter."""
        self.note((name,), (self.get(name) + 1,))

    def count_trip(self, code: int) -> None:
        """Count a trip, given its event code."""
        self.count("total_trips")
        if code in _TRIP_COUNTERS:
            self.count(_TRIP_COUNTERS[code])

    def records(self) -> "Iterator[Record]":
        """The values to store."""
        for name in sorted(self.values):
            if self.values[name]:
                yield SECTION, name, self.values[name]

    def restore(self, name: object, value: object) -> bool:
        """Take one stored value. Returns whether it was accepted."""
        if isinstance(name, str) and name in _ALL and isinstance(value, int) and value >= 0:
            self.note((name,), (value,))
            return True
        return False
