"""The relay's state machine: it measures the motor, protects it and works its contactors."""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.devices.mm200 import elements as e
from mccfw.devices.mm200 import history, protection
from mccfw.devices.mm200.controls import Controls
from mccfw.devices.mm200.meter import Meter
from mccfw.plant.contactors import OPEN, A, B, ContactorStarter
from mccfw.plant.overload_curve import FULL, CurveImage
from mccfw.plant.segments import LONGEST_MS
from mccfw.plant.thermal import TOLERANCE
from mccfw.plant.timers import FaultTimers

if TYPE_CHECKING:
    from mccfw.devices.mm200.registers import ByRegister

REVERSING = const(2)
TWO_SPEED = const(3)
CONTACTOR_FAULTS = ("off", "open", "welded", "forced")

_AUTO_RESET = const(0)
_LOCKOUT_LEVEL = 15.0
_RESTART_MARGIN = const(2)
_NAMEPLATE_AMPS = 100.0  # of a motor that nothing describes
_SCANS = const(4)  # elements can be assigned to each other, even in a ring that never settles

# These drop the contactor, which ends their cause, so they stay until a reset or a start.
_LATCHED_ALARMS = (e.EXTERNAL_STOP_ALARM, e.OPEN_CIRCUIT_ALARM)


class Relay(ContactorStarter):
    """The MM200's plant: its contactors, its protection and its thermal model, with a motor."""

    # The bench's conditions.
    powered = False
    flc = high_speed_flc = 0.0  # A; 0 follows the setpoint
    contactor_fault = "off"
    thermistor_ohms = 100
    thermal_alarm_level = 0.0
    internal_fault = aux_undervoltage = False

    def __init__(self, setpoints: "ByRegister") -> None:
        super().__init__()
        self.setpoints = setpoints
        self.controls = Controls(setpoints)
        self.meter = Meter(setpoints)
        self.image = CurveImage()
        self.history = history.History()

        self.trips: list[int] = []  # in the order in which they came
        self.alarms: set[int] = set()
        self.lockout = False
        self.inputs_on: set[int] = set()
        self.keys_down: tuple[int, ...] = ()
        self.comms_failures: tuple[int, ...] = ()
        self.access_level = 0
        self.thermistor_hot = False
        self.feedback: list[int] = []
        self.obeyed = OPEN  # the contactor that reported closed when it was told to
        self.stopped_s = 0
        self.above_pickup = False  # ever since the contactor closed

        self._timers = FaultTimers()
        self._stopped_ms = self._start_ms = 0
        self._start_level = self._start_amps = 0.0

    def thermal(self) -> float:
        """The thermal capacity used, in %."""
        return self.image.level_after(self.age_ms)

    def tripped(self) -> bool:
        return bool(self.trips)

    def trip(self) -> str:
        """The name of the first trip that is still active, or "none"."""
        return e.TRIP_NAMES[self.trips[0]] if self.trips else "none"

    def available(self) -> bool:
        held = self.trips or self.internal_fault or not (self._may_run(A) or self._may_run(B))
        return self.powered and self._has(A) and not held

    def ms_to_overload(self) -> "int | None":
        """The time until an overload trip at the present current. None if none is coming."""
        ms = self.image.ms_until(FULL) if self.closed else None
        return ms and ms - self.age_ms

    def lockout_ms(self) -> "int | None":
        """The time until the overload lockout ends. None if the motor is not cooling to it."""
        ms = self.image.ms_until(self._lockout_level()) if self.lockout else 0
        return ms and ms - self.age_ms

    def restart_block_ms(self) -> int:
        """The time until the other contactor may close."""
        return max(0, self.transfer_ms - self.age_ms)

    def stopped_seconds(self) -> int:
        """How long the motor has been stopped."""
        return 0 if self.closed else self.stopped_s + (self._stopped_ms + self.age_ms) // 1000

    def checkpoint(self) -> None:
        """Bring the running and stopped times into the history, to be stored."""
        self.history.note(history.TIMES, (self.running_seconds(), self.stopped_seconds()))

    # What follows needs `end_segment` before it and `update` after it.

    def preheat(self, level: float) -> None:
        """Set the thermal capacity used, in %."""
        self.image.level = level

    def start(self, contactor: int) -> None:
        """Start with contactor A or B, if nothing forbids that."""
        if self._may_start(contactor) and contactor not in (self.coil, self.pending):
            # The pre-contactor warns of a start from rest, not of a change of speed or direction.
            self.order(contactor, 0 if self.coil else 1000 * self.setpoints.pre_contactor_time)
            self.alarms.difference_update(_LATCHED_ALARMS)

    def reset(self, lockout: bool = False) -> None:
        """Clear the trips whose cause has gone."""
        self.lockout = self.lockout and not lockout
        causes = protection.pickups(self)
        if self.lockout:
            causes[e.OVERLOAD_TRIP] = 0
        self.trips = [code for code in self.trips if code in causes]
        self.controls.rearm()
        self.alarms.difference_update(_LATCHED_ALARMS)

    def clear_motor_information(self) -> None:
        """Clear the learned data, the number of starts and the running time."""
        self.running_s = self.stopped_s = self._running_ms = self._stopped_ms = 0
        self.history.clear(history.LEARNED + history.TIMES + ("motor_starts",))

    def _has(self, contactor: int) -> bool:
        """Whether the relay is set up for this contactor."""
        s = self.setpoints  # `_fla` would add two levels to the deepest calls that there are
        fast = contactor == B and s.starter_type == TWO_SPEED
        return s.starter_type >= contactor and bool(s.high_speed_fla if fast else s.motor_fla)

    def _fla(self, contactor: int) -> "int | None":
        s = self.setpoints
        return s.high_speed_fla if self._is_fast(contactor) else s.motor_fla

    def _is_fast(self, contactor: int) -> bool:
        return contactor == B and self.setpoints.starter_type == TWO_SPEED

    def _may_run(self, contactor: int) -> bool:
        limited = (e.FORWARD_LIMIT if contactor == A else e.REVERSE_LIMIT) in self.inputs_on
        return self._has(contactor) and not (limited or e.ANY_STOP in self.inputs_on)

    def _may_start(self, contactor: int) -> bool:
        blocked = (
            self._is_fast(contactor) and self.setpoints.high_speed_start_block and not self.coil
        )
        return self.available() and self._may_run(contactor) and not blocked

    def _transfer_after(self, contactor: int) -> int:
        s = self.setpoints
        waits = s.starter_type == REVERSING or self._is_fast(contactor)
        return 1000 * s.transfer_time if waits else 0

    def _speed_on_changing_to(self, contactor: int) -> float:
        if self.setpoints.starter_type != TWO_SPEED:
            return 0.0
        return self.motor.speed_pu / 2 if contactor == B else min(1.0, 2 * self.motor.speed_pu)

    def _is_overloaded(self) -> bool:
        return self.meter.load > self.setpoints.overload_pickup + TOLERANCE

    def _lockout_level(self) -> float:
        needed = self.history.get("learned_starting_capacity")
        if self.setpoints.minimize_reset_time and needed:
            return max(_LOCKOUT_LEVEL, FULL - needed - _RESTART_MARGIN)
        return _LOCKOUT_LEVEL

    def _elapse(self, ms: int) -> None:
        super()._elapse(ms)
        self.image.level = self.image.level_after(ms)
        self._timers.advance(ms)
        if self.starting:
            self._start_ms = min(self._start_ms + ms, LONGEST_MS)
        if not self.closed:
            ms += self._stopped_ms
            self.stopped_s += ms // 1000
            self._stopped_ms = ms % 1000

    def begin_segment(self) -> int:
        controls = self.controls
        for _ in range(_SCANS):
            before = controls.active, controls.contacts
            self._end_lockout()
            if self.powered:
                self._obey_inputs()
            self._work_contactors()
            if self.powered and self._protect():
                self._work_contactors()
            controls.active = self._active_elements()
            if (controls.active, controls.contacts) == before:
                break
        self._update_thermal_model()
        return min(self._steady_ms(), self._timers.left_ms, self._ms_to_next_level())

    def _end_lockout(self) -> None:
        if self.lockout and self.image.level <= self._lockout_level() + TOLERANCE:
            self.lockout = False
            if self.setpoints.overload_reset_mode == _AUTO_RESET and e.OVERLOAD_TRIP in self.trips:
                self.trips.remove(e.OVERLOAD_TRIP)

    def _obey_inputs(self) -> None:
        was_on = self.inputs_on
        self.inputs_on = on = self.controls.scan()
        on.update(self.keys_down)
        if e.MCC_STOP in on:
            on.add(e.ANY_STOP)
        for element in (e.REMOTE_RESET, e.LOCKOUT_RESET):
            if element in on and element not in was_on:
                self.reset(element == e.LOCKOUT_RESET)
        wanted = self.coil or self.pending
        if wanted and not self._may_run(wanted):
            self.release()
        for contactor, wanted in self.controls.orders(on, was_on, self._may_start):
            if wanted:
                self.start(contactor)
            elif contactor in (self.coil, self.pending):
                self.release()

    def _work_contactors(self) -> None:
        self._switch()
        fault, was_closed, was_starting = self.contactor_fault, self.closed, self.starting
        closed = OPEN if fault == "open" else self.coil
        if fault in ("welded", "forced"):
            closed = was_closed or closed or (A if fault == "forced" else OPEN)
        given = self.high_speed_flc if self._is_fast(closed or self.last) else self.flc
        self.motor.flc = given or (self._fla(closed or self.last) or 0) / 10 or _NAMEPLATE_AMPS
        self._connect(closed)
        self.meter.measure(self.motor, self._is_fast(closed))
        self.above_pickup = (self.above_pickup or closed != was_closed) and self._is_overloaded()
        self.feedback = self.controls.feedback(closed)
        if self.coil in self.feedback:
            self.obeyed = self.coil
        elif self.obeyed != self.coil and self.obeyed not in self.feedback:
            self.obeyed = OPEN
        if closed != was_closed:
            self._note_switching()
        elif was_starting and not self.starting and self.meter.load:
            gained = round(self.image.level - self._start_level)
            learned = (self._start_ms + 50) // 100, round(10 * self._start_amps), max(0, gained)
            self.history.note(history.LEARNED, learned)

    def _note_switching(self) -> None:
        self.stopped_s = self._stopped_ms = self._start_ms = 0
        self._start_level, self._start_amps = self.image.level, self.meter.mean
        if self.closed and self.powered:
            self.history.count("motor_starts")
        self.checkpoint()

    def _protect(self) -> bool:
        """Returns whether that dropped a contactor."""
        found = protection.pickups(self)
        self.alarms = {code for code in self.alarms if code in found or code in _LATCHED_ALARMS}
        for code in list(self.alarms) + self.trips:
            found.pop(code, None)
        stop = False
        for code in self._timers.due(found):
            if code < e.ANY_ALARM:
                self._trip(code)
            else:
                self.alarms.add(code)
            stop = stop or code < e.ANY_ALARM or code in _LATCHED_ALARMS
        if stop:
            self.release()
        return stop

    def _trip(self, code: int) -> None:
        if not self.trips:
            self.history.note(history.LAST_TRIP, (code,) + self.meter.readings())
        self.trips.append(code)
        self.history.count_trip(code)
        self.lockout = self.lockout or code == e.OVERLOAD_TRIP

    def _active_elements(self) -> "set[int]":
        active = self.inputs_on | self.alarms
        active.update(self.trips)
        starting = self.pending or (self.coil if self.starting else OPEN)
        for element, on in (
            (e.ANY_TRIP, self.trips),
            (e.ANY_ALARM, self.alarms),
            (e.THERMAL_INHIBIT, self.lockout),
            (e.PRE_CONTACTOR, self.pending and self.lead_ms),
            (e.nth(e.CONTACTOR_A, self.coil), self.coil),
            (e.nth(e.START_A, starting), starting),
            (e.nth(e.LEVEL_1_ACCESS, self.access_level), self.access_level),
        ):
            if on:
                active.add(element)
        for contactor in self.feedback:
            active.add(e.nth(e.CONTACTOR_A_STATUS, contactor))
        return active

    def _update_thermal_model(self) -> None:
        s = self.setpoints
        if not self.meter.load:
            self.image.settle(0.0, s.stopped_cooling_time)
        elif self._is_overloaded():
            self.image.overload(self.meter.load / 100, s.overload_curve)
        else:
            level = self.meter.load / s.overload_pickup * (100 - s.hot_cold_ratio)
            self.image.settle(level, s.running_cooling_time)

    def _ms_to_next_level(self) -> int:
        ms = self.lockout_ms() or self.ms_to_overload() or LONGEST_MS
        if self.thermal_alarm_level:
            # The alarm ends a little below its level.
            below = 2 * TOLERANCE if e.THERMAL_LEVEL_ALARM in self.alarms else 0
            ms = min(ms, self.image.ms_until(self.thermal_alarm_level - below) or ms)
        seconds = protection.seconds_to_maintenance(self)
        if seconds is not None and 0 < seconds < LONGEST_MS // 1000:
            ms = min(ms, 1000 * seconds - (self._running_ms if self.closed else self._stopped_ms))
        return min(ms, self.lead_ms if self.pending and self.lead_ms else ms, LONGEST_MS)
