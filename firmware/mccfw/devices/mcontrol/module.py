"""The power module under an MControl: it starts as its type says, and keeps a log."""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.devices.mcontrol import starter_types as t
from mccfw.plant import motor_module
from mccfw.plant.contactors import OPEN, A, B
from mccfw.plant.motor import UNLIMITED_AMPS
from mccfw.plant.motor_module import NO_TRIP, ON, OVERLOAD, TEST, WITHDRAWN, MotorModule
from mccfw.plant.segments import LONGEST_MS
from mccfw.plant.soft_ramp import CURRENT_LIMIT, RAMP_STEP_MS, STOP_TIME, stop_voltage

if TYPE_CHECKING:
    from mccfw.devices.mcontrol.clock import Clock

# The bits of an event's entry: EaroEntryT, in "MControl status".
ALARM = const(1)
TRIP_NEW = const(2)
TRIP_ACKNOWLEDGED = const(4)

INPUT_TRIPS = ("emergency_stop", "external_trip")
TRIPS = (NO_TRIP, motor_module.FAILSAFE) + INPUT_TRIPS
TRIPS += tuple(sorted(motor_module.DELAYS_MS))

# Places in `cycles`.
_K1 = const(0)
_K2 = const(1)
_K3 = const(2)

_CURRENTS = ("current", "highest_current", "current_l1", "current_l2", "current_l3")
_ROOT_3 = 1.732
_RUNNING_POWER_FACTOR = 0.85
_STARTING_POWER_FACTOR = 0.3


class PowerModule(MotorModule):
    """An MControl's power module: direct on line, star-delta, soft starter or actuator."""

    ACCELERATING_MS = 100
    LIVE_POSITIONS = (ON, TEST)

    voltage = 400.0
    star_time = 4.0  # s, like the next two
    stop_time = STOP_TIME
    travel_time = 10.0
    opening = 0.0  # of an actuator, %
    emergency_stop = external_trip = False
    powered = True

    def __init__(self, clock: "Clock") -> None:
        self.type = t.TYPES["nr_dol"]
        self.clock = clock
        self.cycles = [0, 0, 0]  # of K1, K2 and K3
        self.k3 = False
        self.insertions = 1
        self.energy_kwh = self._energy_ws = 0
        self.start_ms: int | None = None  # of the latest start that was completed
        self.currents_at_trip: tuple[float, float, float] | None = None
        self.events: dict[str, int] = {}
        self.changed_at: tuple[int, ...] = ()
        self.closed_ms = self._stopping_ms = 0
        self._present: tuple[str, ...] = ()
        self._acknowledged = self._in_star = False
        super().__init__()

    def state(self) -> str:
        return "stopping" if self._stopping_ms else super().state()

    def available(self) -> bool:
        return self.powered and super().available()

    def has_mains(self) -> bool:
        """Whether the power circuit is connected: there is one, and its main switch is on."""
        return self.position == ON and self.type.drive != t.NO_LOAD

    def is_in_star(self) -> bool:
        """Whether a star-delta start is in its star stage."""
        return self._in_star

    def is_stopping(self) -> bool:
        """Whether a soft stop is under way."""
        return self._stopping_ms > 0

    def can_reset(self) -> bool:
        """Whether there is a trip that a reset would clear."""
        return self.tripped() and not self.is_trip_held()

    def power_factor(self) -> float:
        """The motor's power factor, or 0 while it draws no current."""
        if not self.motor.current:
            return 0.0
        return _RUNNING_POWER_FACTOR if self.motor.speed_pu >= 1 else _STARTING_POWER_FACTOR

    def line_voltage(self, pair: str) -> float:
        """The voltage between two lines, named as in "12".

        With a line lost, the motor's windings hold its terminal halfway between the others.
        """
        if self.motor.supply_loss or not self.has_mains():
            return 0.0
        has_lost_line = self.motor.phase_loss in ("l" + pair[0], "l" + pair[1])
        return self.voltage / 2 if has_lost_line else self.voltage

    def volt_amps(self) -> float:
        """The apparent power, in VA."""
        return _ROOT_3 * self.voltage * self.motor.current

    def energy(self) -> float:
        """The active energy used so far, in kWh."""
        return self.energy_kwh + (self._energy_ws + self._energy_in(self.age_ms)) / 3_600_000

    # Each of these two needs `update` after it, which from here would go too deep for a board.

    def start(self, contactor: int) -> None:
        if self.type.can_start(contactor) and self._travel_left_ms(contactor):
            self.end_segment()
            self._stopping_ms = 0
            if self.available():
                self.order(contactor)

    def stop(self) -> None:
        if self._stopping_ms or self.type.control == t.UNCOMMANDED:
            return
        self.end_segment()
        ramps = self.type.drive == t.SOFT and self.stop_time
        if ramps and self.motor.current and not self.starting:
            self._stopping_ms = round(1000 * self.stop_time)
        elif self.coil or self.pending:
            self.release()

    def reset(self) -> None:
        if self.tripped() and (self.can_reset() or not self._acknowledged):
            self._acknowledged = True
            if not self.is_trip_held():
                self.trip = NO_TRIP
            self.update()

    def switch_k3(self, closed: bool) -> None:
        """Open or close a transparent starter's third contactor."""
        closed = closed and self.available()
        if closed and not self.k3:
            self.cycles[_K3] += 1
        self.k3 = closed

    def release(self) -> None:
        self._stopping_ms = 0
        super().release()

    def is_trip_held(self) -> bool:
        return super().is_trip_held() or (self.trip in INPUT_TRIPS and getattr(self, self.trip))

    def _trip(self, cause: str) -> None:
        if not self.tripped():
            motor = self.motor
            self.currents_at_trip = motor.current_l1, motor.current_l2, motor.current_l3
            self._acknowledged = False
        super()._trip(cause)

    def _energy_in(self, ms: int) -> int:
        return round(self.volt_amps() * self.power_factor() * ms / 1000)

    def _elapse(self, ms: int) -> None:
        whole, self._energy_ws = divmod(self._energy_ws + self._energy_in(ms), 3_600_000)
        self.energy_kwh += whole
        self.clock.advance(ms)
        self.closed_ms = min(self.closed_ms + ms, LONGEST_MS)
        if self._is_travelling():
            arrived = ms >= self._travel_left_ms(self.closed)
            moved = 100 if arrived else ms / (10 * self.travel_time)
            self.opening = min(
                100.0, max(0.0, self.opening + (moved if self.closed == A else -moved))
            )
        super()._elapse(ms)
        if self._stopping_ms:
            self._stopping_ms -= ms
            if self._stopping_ms <= 0:
                self.release()

    def _is_travelling(self) -> bool:
        return self.type.drive == t.ACTUATOR and self.motor.current > 0 and not self.motor.stall

    def _travel_left_ms(self, contactor: int) -> int:
        if self.type.drive != t.ACTUATOR:
            return LONGEST_MS
        return round(
            10 * self.travel_time * (100 - self.opening if contactor == A else self.opening)
        )

    def begin_segment(self) -> int:
        if not self.powered or (self.coil and not self._travel_left_ms(self.coil)):
            self.release()
        if self.type.control == t.UNCOMMANDED and self.position == ON and self.available():
            self.order(A)
        elif self.type.control == t.UNCOMMANDED:
            self.release()
        ms = super().begin_segment()
        self.k3 = self.k3 and self.available()
        self._log_events()
        if self._stopping_ms:
            return min(ms, self._stopping_ms, RAMP_STEP_MS)
        if self._in_star:
            return min(ms, round(1000 * self.star_time) - self.closed_ms)
        return min(ms, self._travel_left_ms(self.closed)) if self._is_travelling() else ms

    def _connect(self, closed: int) -> None:
        if closed and closed != self.closed:
            self.closed_ms = 0
            self.cycles[_K2 if closed == B else _K1] += 1
        was_starting, was_in_star = self.starting, self._in_star
        self._in_star = bool(closed) and self.type.drive == t.STAR_DELTA
        self._in_star = self._in_star and self.closed_ms < round(1000 * self.star_time)
        if self._in_star != was_in_star and closed != OPEN:  # K2 is the star, and K3 the delta
            self.cycles[_K2 if self._in_star else _K3] += 1
        super()._connect(closed)
        if closed:
            self._energise()
            self.starting = self.starting and self.motor.speed_pu < 1 and self.motor.current > 0
        if was_starting and closed and self.motor.speed_pu >= 1:
            self.start_ms = self.closed_ms

    def _energise(self) -> None:
        """Where that is not direct on line."""
        motor, drive = self.motor, self.type.drive
        if not self.has_mains():
            motor.switch_off()
        elif drive == t.FEEDER:
            motor.speed_pu = 1.0
            motor.energise(1.0, UNLIMITED_AMPS)
        elif self._in_star:
            motor.energise(1 / _ROOT_3, UNLIMITED_AMPS)
            for name in _CURRENTS:  # a line now feeds one winding, not two
                setattr(motor, name, getattr(motor, name) / _ROOT_3)
        elif drive == t.SOFT and (self.starting or self._stopping_ms):
            stopped_ms = 1000 * self.stop_time - self._stopping_ms if self._stopping_ms else 0
            voltage = stop_voltage(stopped_ms, self.stop_time)
            motor.energise(voltage, CURRENT_LIMIT / 100 * motor.flc)

    def present_faults(self) -> "dict[str, int]":
        faults = super().present_faults() if self.has_mains() else {}
        if self.type.drive == t.FEEDER:  # whose load may be anything
            faults.pop("undercurrent", 0)
        for cause in INPUT_TRIPS:
            if getattr(self, cause) and not self.tripped():
                faults[cause] = 0
        self._present = () if self.starting else tuple(faults)
        return faults

    def _log_events(self) -> None:
        events = {cause: ALARM for cause in self._present if not self.tripped()}
        if self.is_hot():
            events[OVERLOAD] = ALARM
        if self.position == WITHDRAWN:
            events["withdrawn"] = ALARM
        elif self.position not in self.LIVE_POSITIONS:
            events["main_switch"] = ALARM
        elif self.motor.supply_loss and self.has_mains():
            events["undervoltage"] = ALARM
        if self.tripped():
            entry = TRIP_ACKNOWLEDGED if self._acknowledged else TRIP_NEW
            events[self.trip] = events.get(self.trip, 0) | entry
        if events != self.events:
            self.events, self.changed_at = events, self.clock.now()
