"""A withdrawable motor module: an isolator, a reversing starter and fixed protection."""

from mccfw.compat import const, min
from mccfw.plant.contactors import ContactorStarter
from mccfw.plant.segments import LONGEST_MS
from mccfw.plant.thermal import TOLERANCE, TRIP_LEVEL, ThermalImage
from mccfw.plant.timers import FaultTimers

ON = "on"
TEST = "test"
WITHDRAWN = "withdrawn"
POSITIONS = (ON, TEST, "off", WITHDRAWN)

NO_TRIP = "none"
OVERLOAD = "overload"
THERMISTOR = "thermistor"
FAILSAFE = "failsafe"
DELAYS_MS = {
    OVERLOAD: 0,
    THERMISTOR: 0,
    "stall": 2000,
    "long_start": 20000,
    "phase_loss": 2000,
    "imbalance": 10000,
    "undercurrent": 5000,
    "earth_fault": 500,
}

_REVERSING_MS = const(1000)
_STALL_MULTIPLE = 4.0  # of full-load current, like the next two
_UNDERCURRENT_MULTIPLE = 0.2
_EARTH_FAULT_MULTIPLE = 0.1
_IMBALANCE_PERCENT = const(30)

# The image's own scale trips at 105; the module's at 100.
_PERCENT = TRIP_LEVEL / 100
_ALARM_LEVEL = 90 * _PERCENT
_RESET_LEVEL = 50 * _PERCENT
_BYPASSED_TRIP_LEVEL = 200 * _PERCENT

_NO_TIMERS = FaultTimers()  # shared by all that have no fault, since a gateway has 128 modules


class MotorModule(ContactorStarter):
    """A withdrawable module: an isolator, a reversing starter, protection and a motor."""

    ACCELERATING_MS = 300  # coarse, so that a board can start 128 at once
    LIVE_POSITIONS: "tuple[str, ...]" = (ON,)  # in which its contactors work

    position = ON
    trip = NO_TRIP
    trips = 0
    tol_bypass = False

    def __init__(self) -> None:
        super().__init__()
        self.image = ThermalImage()
        self._timers = _NO_TIMERS
        self.update()

    def thermal(self) -> float:
        """The thermal level, in %. The overload trips at 100."""
        return self.image.level_after(self.age_ms) / _PERCENT

    def tripped(self) -> bool:
        return self.trip != NO_TRIP

    def available(self) -> bool:
        too_hot = not self.closed and self.image.is_above(self._trip_level())
        return self.position in self.LIVE_POSITIONS and self.trip == NO_TRIP and not too_hot

    def is_hot(self) -> bool:
        """Whether the thermal level is above the alarm level."""
        return self.image.is_above(_ALARM_LEVEL)

    def alarm(self) -> bool:
        """The motor is nearly too hot, or a fault is on its way to a trip."""
        return self.is_hot() or (self._timers.timing() and not self.starting)

    def ms_to_trip(self) -> "int | None":
        """The time until an overload trip at the present current. None if none is coming."""
        ms = self.image.ms_until(self._trip_level()) if self.closed else None
        return ms and ms - self.age_ms

    def ms_to_reset(self) -> int:
        """The time until an overload trip can be reset, or 0."""
        ms = self.image.ms_until(_RESET_LEVEL) if self.trip == OVERLOAD else None
        return ms - self.age_ms if ms else 0

    def start(self, contactor: int) -> None:
        """Start with contactor A or B, if the module is available."""
        if self.available():
            self.end_segment()
            self.order(contactor)
            self.update()

    def stop(self) -> None:
        """Open the contactors."""
        if self.coil or self.pending:
            self.end_segment()
            self.release()
            self.update()

    def reset(self) -> None:
        """Clear the trip, unless its cause holds it."""
        if self.tripped() and not self.is_trip_held():
            self.trip = NO_TRIP
            self.update()

    def bypass_overload(self) -> None:
        """Allow twice the heat until the motor next stops, and with it an emergency restart."""
        self.tol_bypass = True
        if self.trip == OVERLOAD:
            self.trip = NO_TRIP
        self.update()

    def force_trip(self, cause: str) -> None:
        """Trip now, with this cause."""
        self.end_segment()
        self._trip(cause)
        self.update()

    def preheat(self, percent: float) -> None:
        """Set the thermal level, in %. It needs `end_segment` before it and `update` after it."""
        self.image.level = percent * _PERCENT

    def release(self) -> None:
        if self.coil and self.tol_bypass:
            self.tol_bypass = False
        super().release()

    def is_trip_held(self) -> bool:
        """Whether the trip's cause is still there, so that a reset would not clear it."""
        return bool(self.ms_to_reset()) or (self.trip == THERMISTOR and self.motor.thermistor)

    def _transfer_after(self, contactor: int) -> int:
        return _REVERSING_MS

    def _trip_level(self) -> float:
        return _BYPASSED_TRIP_LEVEL if self.tol_bypass else TRIP_LEVEL

    def _trip(self, cause: str) -> None:
        if not self.tripped():
            self.trip = cause
            self.trips += 1
            self.release()

    def _elapse(self, ms: int) -> None:
        super()._elapse(ms)
        self.image.level = self.image.level_after(ms)
        self._timers.advance(ms)

    def begin_segment(self) -> int:
        if self.position not in self.LIVE_POSITIONS:
            self.release()
        self._switch()
        self._connect(self.coil)
        due = self._due(self.present_faults())
        if due:
            self._trip(due[0])
            self._connect(self.coil)
            self._timers = _NO_TIMERS
        self.image.set_current(self.motor.highest_current / self.motor.flc)
        return min(self._steady_ms(), self._timers.left_ms, self._ms_to_next_level())

    def _due(self, faults: "dict[str, int]") -> "tuple[str, ...]":
        if not faults:
            self._timers = _NO_TIMERS
        elif self._timers is _NO_TIMERS:
            self._timers = FaultTimers()
        return self._timers.due(faults)

    def _ms_to_next_level(self) -> int:
        ms = self.image.ms_until(self._trip_level()) or self.ms_to_reset() or LONGEST_MS
        return min(ms, self.image.ms_until(_ALARM_LEVEL) or ms, LONGEST_MS)

    def present_faults(self) -> "dict[str, int]":
        """Each fault that is present, with the milliseconds after which it trips."""
        faults = {}
        if self.motor.thermistor and not self.tripped():
            faults[THERMISTOR] = DELAYS_MS[THERMISTOR]
        if self.closed:
            for cause in self._faults_under_power():
                faults[cause] = DELAYS_MS[cause]
        return faults

    def _faults_under_power(self) -> "list[str]":
        motor = self.motor
        causes = []
        if self.image.level >= self._trip_level() - TOLERANCE:
            causes.append(OVERLOAD)
        if self.starting:
            causes.append("long_start")
        elif motor.highest_current > _STALL_MULTIPLE * motor.flc:
            causes.append("stall")
        elif motor.current < _UNDERCURRENT_MULTIPLE * motor.flc:
            causes.append("undercurrent")
        if motor.measured_imbalance() > _IMBALANCE_PERCENT:
            causes.append("imbalance" if motor.phase_loss == "off" else "phase_loss")
        if motor.earth_current() > _EARTH_FAULT_MULTIPLE * motor.flc:
            causes.append("earth_fault")
        return causes
