"""Turns what changes in a starter into the manual's alarms, trips and events."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from mccfw.devices.mcontrol import controller as c
from mccfw.devices.mcontrol import starter_types as t
from mccfw.devices.mcontrol.module import ALARM
from mccfw.devices.motor_controller import BUS_LOCAL, HARDWARE_LOCAL, SOFT_LOCAL
from mccfw.plant.contactors import A, B
from mccfw.plant.motor_module import ON, TEST
from mccsim.devices.mlink.power_module import IMPOSED

if TYPE_CHECKING:
    from mccsim.devices.mlink.starter import MLinkStarter

# By the plant's word for the cause.
ALARM_IDS = {
    "stall": 1001, "earth_fault": 1002, "overload": 1006, "undercurrent": 1010, "phase_loss": 1012,
    "imbalance": 1013, "undervoltage": 1014, "main_switch": 1019, "withdrawn": 1067,
}  # fmt: skip
TRIP_IDS = {
    "stall": 2001, "long_start": 2001, "earth_fault": 2002, "external_trip": 2004, "overload": 2006,
    "thermistor": 2007, "undercurrent": 2010, "phase_loss": 2012, "imbalance": 2013,
    "undervoltage": 2014, "emergency_stop": 2018,
}  # fmt: skip

# The event after each of these three is the same by an RCU's buttons.
_STOPPED, _STARTED, _STARTED_BY_DIRECTION = 3070, 3073, {A: 3075, B: 3077}
_ACTUATOR_STARTED = {A: 3079, B: 3080}
_TRIPPED, _FAILSAFE, _RESET_LEVEL, _STOPPING = 3083, 3084, 3095, 3109
_ENTERED, _LEFT = {ON: 3087, TEST: 3086}, {ON: 3085, TEST: 3088}
_ACCESS = {HARDWARE_LOCAL: 3091, SOFT_LOCAL: 3091, BUS_LOCAL: 3092, c.FIELDBUS: 3093}
_ONLINE, _MISSING = 3100, 3101
_GPI1_CLEARED, _LOGGED_INPUTS = 3112, 5

EVENT_IDS = {
    *(
        each + by_rcu
        for each in (_STOPPED, _STARTED, *_STARTED_BY_DIRECTION.values())
        for by_rcu in (0, 1)
    ),
    *(each for table in (_ACTUATOR_STARTED, _ENTERED, _LEFT, _ACCESS) for each in table.values()),
    *(_TRIPPED, _FAILSAFE, _RESET_LEVEL, _STOPPING, _ONLINE, _MISSING),
    *range(_GPI1_CLEARED, _GPI1_CLEARED + 2 * _LOGGED_INPUTS),
}


class Snapshot(NamedTuple):
    """All of a starter's state whose change is an alarm, a trip or an event."""

    online: bool
    position: str
    access: int  # the event that says so
    failsafe_active: bool
    alarms: frozenset[int]
    trips: frozenset[int]
    tripped: bool
    cooling: bool
    closed: int
    stopping: bool
    gpi: int

    @classmethod
    def of(cls, starter: "MLinkStarter") -> "Snapshot":
        module = starter.starter
        causes = (cause for cause, entry in module.events.items() if entry & ALARM)
        alarms = [starter.alarm_id, *(ALARM_IDS.get(cause, 0) for cause in causes)]
        trip = module.imposed_id if module.trip == IMPOSED else TRIP_IDS.get(module.trip, 0)
        return cls(
            *(starter.online, module.position, _ACCESS[starter.owner()], starter.failsafe_active),
            *(frozenset(alarms) - {0}, frozenset([trip]) - {0}, module.tripped()),
            *(module.is_cooling(), module.closed, module.is_stopping(), starter.gpi),
        )


def changes(
    old: Snapshot, new: Snapshot, kind: t.StarterType, by_rcu: bool
) -> Iterator[tuple[int, bool]]:
    """IDs, and whether each appears or clears. Causes come before their effects."""
    if new.online != old.online:
        yield _ONLINE if new.online else _MISSING, True
    yield from ((each, True) for each in _causes(old, new))
    before, after = old.alarms | old.trips, new.alarms | new.trips
    yield from ((each, False) for each in sorted(before - after))
    yield from ((each, True) for each in sorted(after - before))
    yield from ((each, True) for each in _effects(old, new, kind, by_rcu))


def _causes(old: Snapshot, new: Snapshot) -> Iterator[int]:
    if new.position != old.position:
        yield from filter(None, (_LEFT.get(old.position), _ENTERED.get(new.position)))
    if new.access != old.access:
        yield new.access
    if new.failsafe_active and not old.failsafe_active:
        yield _FAILSAFE
    if old.cooling and not new.cooling:
        yield _RESET_LEVEL
    for bit in range(_LOGGED_INPUTS):
        if (old.gpi ^ new.gpi) >> bit & 1:
            yield _GPI1_CLEARED + 2 * bit + (new.gpi >> bit & 1)


def _effects(old: Snapshot, new: Snapshot, kind: t.StarterType, by_rcu: bool) -> Iterator[int]:
    if new.stopping and not old.stopping:
        yield _STOPPING
    if new.tripped and not old.tripped:
        yield _TRIPPED
    elif old.closed and not new.closed:
        yield _STOPPED + by_rcu
    elif new.closed != old.closed and kind.drive == t.ACTUATOR:
        yield _ACTUATOR_STARTED[new.closed]
    elif new.closed != old.closed:
        reverses = kind.control == t.BOTH_WAYS
        yield (_STARTED_BY_DIRECTION[new.closed] if reverses else _STARTED) + by_rcu
