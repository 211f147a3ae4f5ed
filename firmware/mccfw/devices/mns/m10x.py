"""An M10x motor controller: who may command its motor, and what it reports."""

from mccfw.compat import TYPE_CHECKING, const, max
from mccfw.devices.motor_controller import (
    BUS_LOCAL,
    HARDWARE_LOCAL,
    SWITCHING,
    MotorController,
    controller_signals,
)
from mccfw.plant import motor_module
from mccfw.plant.motor_module import MotorModule
from mccfw.signals import Choice, Signal, Switch

if TYPE_CHECKING:
    from collections.abc import Callable

    from mccfw.devices.mns.switchgear import Switchgear
    from mccfw.signals import Value

REMOTE = "remote"

# Table 20.
DIGITAL_INPUTS = ("di0", "di1", "di2", "di3", "di4", "di8", "di9", "di10", "di11", "di12")
# What a data map can show as a bit, in the order of `status`.
FLAGS = (
    ("stopped", "runs", "cw", "ccw", "ready", "available", "alarm", "tripped")
    + ("test", "main_switch", "hardware_local", "bus_local", "remote", "life", "tol_bypass")
    + ("failsafe_active", "go0", "go1")
    + DIGITAL_INPUTS
)
_BIT = {name: 1 << bit for bit, name in enumerate(FLAGS)}
_BY_CONTACTOR = (_BIT["stopped"], _BIT["runs"] | _BIT["cw"], _BIT["runs"] | _BIT["ccw"])
_BY_POSITION = {motor_module.ON: _BIT["main_switch"], motor_module.TEST: _BIT["test"]}
_LATCHES = ("hardware_local", "failsafe_active", "go0", "go1") + DIGITAL_INPUTS

TRIPS = (motor_module.NO_TRIP, motor_module.FAILSAFE) + tuple(sorted(motor_module.DELAYS_MS))

_NO_TRIP_AHEAD = const(0xFFFF)
_SHORTEST_REFRESH_MS = const(250)  # for the values that change with time alone
_COLD = 0.01
_HOURS_A_MS = 1 / 3_600_000


class M10x(MotorController):
    """An M10x motor controller behind an MNS Digital gateway, with its module and motor."""

    SIGNALS = controller_signals(
        {
            "access": Choice("", BUS_LOCAL, REMOTE),
            "tol_bypass": Signal("starter"),
            "go0": Signal(),
            "go1": Signal(),
        }
    )
    SIGNALS.update({name: Switch() for name in DIGITAL_INPUTS})

    name = "a gateway's motor"
    latches = 0  # the status bits that are simply on or off
    _switchings = 0

    def __init__(self, switchgear: "Switchgear", index: int) -> None:
        self.starter = MotorModule()
        self.index = index
        self.stepped_at = 0
        self._switchgear = switchgear
        self._shown_updates = -1
        self._fresh_ms = 0  # how much longer what the tables show of it will be right

    def step(self, ms: int) -> None:
        starter = self.starter
        starter.advance(ms)
        self._fresh_ms -= ms
        if self._fresh_ms <= 0 or starter.updates != self._shown_updates:
            self.refresh()

    def advance(self, ms: int) -> None:
        self.starter.advance(ms)
        self._shown_updates = -1  # for the step that follows the last jump

    def refresh(self) -> None:
        starter = self.starter
        self._shown_updates = starter.updates
        # Its starts, as many stops but for the one that is to come, and its trips.
        switchings = 2 * starter.starts - (1 if starter.closed else 0) + starter.trips
        if switchings != self._switchings:
            self._switchings = switchings
            self._switchgear.switchings += 1
        self._fresh_ms = max(self._switchgear.show(self), _SHORTEST_REFRESH_MS)

    def owner(self) -> str:
        return HARDWARE_LOCAL if self.latches & _BIT[HARDWARE_LOCAL] else self.access

    def is_present(self) -> bool:
        """Whether the module is in the switchgear, and not withdrawn."""
        return self.starter.position != motor_module.WITHDRAWN

    def is_remote(self) -> bool:
        """Whether the Modbus master has control access."""
        return self.access == REMOTE and not self.latches & _BIT["hardware_local"]

    def command(self, word: str) -> None:
        """Carry out a master's command, such as "start_cw". Call `refresh` afterwards."""
        if word in SWITCHING:
            if self.is_remote():
                self.press(word)
        elif word[:2] == "go":
            self._latch(word[:3], word[4:] == "set")
        elif word == "tol_bypass":
            if self.is_remote():
                self.starter.bypass_overload()
        elif not self.latches & _BIT["hardware_local"]:
            self.access = word

    def fail_safe(self, lost: bool) -> None:
        """Enter failsafe when the master is lost, and leave it when the master is back."""
        lost = lost and self.is_remote()
        if lost:
            self.press(self.failsafe)
        if lost or self.latches & _BIT["failsafe_active"]:
            self._latch("failsafe_active", lost)
            self.refresh()

    def status(self) -> int:
        """The motor's status, with a bit for each of FLAGS."""
        starter = self.starter
        bits = self.latches | _BIT["life"] | _BY_CONTACTOR[starter.closed]
        bits |= _BY_POSITION.get(starter.position, 0)
        if not bits & _BIT["hardware_local"]:
            bits |= _BIT[self.access]
        if starter.tol_bypass:
            bits |= _BIT["tol_bypass"]
        if starter.alarm():
            bits |= _BIT["alarm"]
        if starter.tripped():
            return bits | _BIT["tripped"]
        if not starter.available():
            return bits
        idle = not (starter.closed or starter.pending or bits & _BIT["alarm"])
        return bits | _BIT["available"] | (_BIT["ready"] if idle else 0)

    def thermal_rate(self) -> float:
        """How fast the thermal level changes, in % a millisecond.

        It is on the image's scale, which is 5 % larger than the one that is shown.
        """
        starter = self.starter
        is_cold = not starter.closed and starter.image.level < _COLD
        return 0.0 if is_cold else starter.image.rate_after(starter.age_ms)

    def time_to_trip(self) -> int:
        """Seconds until an overload trip, or 65535 if none is coming."""
        ms = self.starter.ms_to_trip()
        return _NO_TRIP_AHEAD if ms is None else min((ms + 999) // 1000, _NO_TRIP_AHEAD)

    def get(self, name: str) -> object:
        if name in _LATCHES:
            return bool(self.latches & _BIT[name])
        return self.owner() if name == "access" else super().get(name)

    def assign(self, name: str, value: "Value") -> None:
        if name in _LATCHES:
            self._latch(name, value)
        else:
            super().assign(name, value)

    def _holder(self, name: str) -> object:
        part = self.signal(name).part
        return getattr(self.starter, part) if part in ("motor", "image") else super()._holder(name)

    def _latch(self, name: str, on: bool) -> None:
        self.latches = self.latches | _BIT[name] if on else self.latches & ~_BIT[name]


# What a data map can show as a number.
QUANTITIES: "dict[str, Callable[[M10x], float]]" = {
    "current_percent": lambda m: 100 * m.starter.motor.current_l1 / m.starter.motor.flc,
    "current": lambda m: m.starter.motor.current,
    "current_l1": lambda m: m.starter.motor.current_l1,
    "current_l2": lambda m: m.starter.motor.current_l2,
    "current_l3": lambda m: m.starter.motor.current_l3,
    "earth_current": lambda m: m.starter.motor.earth_current(),
    "imbalance": lambda m: m.starter.motor.measured_imbalance(),
    "flc": lambda m: m.starter.motor.flc,
    "thermal": lambda m: m.starter.thermal(),
    "time_to_trip": M10x.time_to_trip,
    "time_to_reset": lambda m: (m.starter.ms_to_reset() + 999) // 1000,
    "trip_code": lambda m: TRIPS.index(m.starter.trip),
    "starts": lambda m: m.starter.starts,
    "trips": lambda m: m.starter.trips,
    "running_hours": M10x.running_hours,
}
# Those that change with time alone: which way each is going, and at most how far in a millisecond.
# The times move in jumps of a second, so their figures are on the high side.
DRIFTS: "dict[str, Callable[[M10x], float]]" = {
    "thermal": M10x.thermal_rate,
    "time_to_trip": lambda m: 0 if m.starter.ms_to_trip() is None else -1,
    "time_to_reset": lambda m: -1 if m.starter.ms_to_reset() else 0,
    "running_hours": lambda m: 2 * _HOURS_A_MS if m.starter.closed else 0,
}
