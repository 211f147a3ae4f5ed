"""A soft starter: the state machine that joins a motor, a thermal image and protection."""

from mccfw.compat import max, min
from mccfw.plant.motor import MS_PER_INERTIA, UNLIMITED_AMPS, Motor
from mccfw.plant.protection import Protection
from mccfw.plant.segments import LONGEST_MS, SegmentedPlant
from mccfw.plant.soft_ramp import CURRENT_LIMIT, RAMP_STEP_MS, STOP_TIME, stop_voltage
from mccfw.plant.thermal import TOLERANCE, TRIP_LEVEL, ThermalImage
from mccfw.plant.timers import FaultTimers

READY = "ready"
STARTING = "starting"
RUNNING = "running"
STOPPING = "stopping"
RESTART_DELAY = "restart_delay"
TRIPPED = "tripped"

_ENERGISED = (STARTING, RUNNING, STOPPING)
_OFF = (READY, RESTART_DELAY)

NO_TRIP = "none"


class SoftStarter(SegmentedPlant):
    """A soft starter with its motor, its thermal image and its protection."""

    def __init__(self) -> None:
        super().__init__()
        self.motor = Motor()
        self.image = ThermalImage()
        self.protection = Protection()

        self.start_mode = "soft"
        self.current_limit = CURRENT_LIMIT  # % of the protection's full-load setting
        self.initial_current = 200.0  # likewise; where a ramp begins
        self.ramp_time = 0.0  # s; 0 starts at the limit
        self.stop_time = STOP_TIME  # s; 0 coasts
        self.restart_delay = 1.0  # s
        self.restart_thermal = 90.0  # %; no start above it

        self.state = READY
        self.trip = NO_TRIP
        self._state_ms = 0
        self._delay_left_ms = 0
        self._timers = FaultTimers()
        self._due_ms = 0  # the age of the segment at which a trip is due
        self._stride_ms = 0  # by which a start that the limit holds is moved on; else 0
        self._moved_ms = 0  # how much of the segment the motor has had in that way

    # Methods, not properties: one property slows every store to a MicroPython instance.

    def thermal(self) -> float:
        """The thermal level, in % of the motor's thermal capacity."""
        return self.image.level_after(self.age_ms)

    def energised(self) -> bool:
        """Whether the motor is starting, running or in a soft stop."""
        return self.state in _ENERGISED

    def is_off(self) -> bool:
        """Neither energised nor tripped."""
        return self.state in _OFF

    def start(self) -> None:
        """Start if ready. A fault that the pre-start tests find trips the starter instead."""
        if self.state == READY:
            cause = self.protection.before_start(self.motor)
            self._change(TRIPPED if cause else STARTING, cause or NO_TRIP)

    def stop(self) -> None:
        """Stop, with a voltage ramp if the motor is running and `stop_time` is set."""
        if self.state == RUNNING and self.start_mode == "soft" and self.stop_time:
            self._change(STOPPING)
        elif self.state in (STARTING, RUNNING):
            self._change(RESTART_DELAY)

    def coast(self) -> None:
        """Take the voltage away at once."""
        if self.energised():
            self._change(RESTART_DELAY)

    def reset(self) -> None:
        """Clear a trip. If its cause is still there, it is back at once."""
        if self.state == TRIPPED:
            self._change(RESTART_DELAY)

    def force_trip(self, cause: str) -> None:
        """Trip now, with this cause, unless already tripped."""
        if self.state != TRIPPED:
            self._change(TRIPPED, cause)

    def preheat(self, level: float) -> None:
        """Set the thermal level, in %. It needs `end_segment` before it and `update` after it."""
        self.image.level = level

    def begin_segment(self) -> int:
        self._progress()
        self._drive()
        due = self._timers.due(self.present_faults())
        if due:
            self._enter(TRIPPED, due[0])
            self._drive()
            self._timers.due({})
        self.image.set_current(self.motor.highest_current / self.protection.flc)
        self._due_ms = min(self._timers.left_ms, self._next_event_ms())
        stride_ms = self._steady_ms()
        self._stride_ms = stride_ms if self._is_held_at_limit() else 0
        return min(self._due_ms, stride_ms)

    def _prolong(self) -> int:
        """While the limit holds the current, a start changes nothing but the motor's speed."""
        stride_ms = self._stride_ms
        if not stride_ms or self.age_ms + stride_ms > self._due_ms:
            return 0
        motor = self.motor
        motor.advance(stride_ms)
        self._moved_ms = self.age_ms
        return stride_ms if motor.keep_to_limit(motor.current) else 0

    def _is_held_at_limit(self) -> bool:
        if self.state != STARTING or self.start_mode == "direct" or self._ramping():
            return False
        motor = self.motor
        is_balanced = motor.current == motor.highest_current
        return is_balanced and motor.current == self.current_limit * self.protection.flc / 100

    def _change(self, state: str, trip: str = NO_TRIP) -> None:
        self.end_segment()
        self._enter(state, trip)
        self.update()

    def _enter(self, state: str, trip: str = NO_TRIP) -> None:
        if state in (RESTART_DELAY, TRIPPED) and self.energised():
            self._delay_left_ms = int(1000 * self.restart_delay)
        self.state = state
        self.trip = trip
        self._state_ms = 0

    def _elapse(self, ms: int) -> None:
        self.motor.advance(ms - self._moved_ms)
        self._moved_ms = 0
        self.image.level = self.image.level_after(ms)
        self._state_ms = min(self._state_ms + ms, LONGEST_MS)
        self._delay_left_ms = max(self._delay_left_ms - ms, 0)
        self._timers.advance(ms)

    def _progress(self) -> None:
        if self.state == STARTING and self.motor.speed_pu >= 1:
            self._enter(RUNNING)
        elif self.state == STOPPING and self._state_ms >= 1000 * self.stop_time:
            self._enter(RESTART_DELAY)
        if self.state in _OFF:
            too_hot = self.image.level > self.restart_thermal + TOLERANCE
            self.state = RESTART_DELAY if self._delay_left_ms or too_hot else READY

    def _drive(self) -> None:
        state = self.state
        if state == RUNNING or (state == STARTING and self.start_mode == "direct"):
            self.motor.energise(1.0, UNLIMITED_AMPS)
        elif state == STARTING:
            limit = self.current_limit
            if self._ramping():
                first = min(self.initial_current, limit)
                limit = first + (limit - first) * self._state_ms / (1000 * self.ramp_time)
            self.motor.energise(1.0, limit * self.protection.flc / 100)
        elif state == STOPPING:
            voltage = stop_voltage(self._state_ms, self.stop_time)
            self.motor.energise(voltage, self.current_limit * self.protection.flc / 100)
        else:
            self.motor.switch_off()

    def _ramping(self) -> bool:
        return self.state == STARTING and self._state_ms < 1000 * self.ramp_time

    def present_faults(self) -> "dict[str, int]":
        """Each fault that is present, with the milliseconds after which it trips."""
        state = self.state
        if state in _ENERGISED:
            return self.protection.energised(
                self.motor, self.image.level, state == STARTING, state == RUNNING
            )
        return {} if state == TRIPPED else self.protection.at_rest(self.motor)

    def _steady_ms(self) -> int:
        """How long the motor's current and acceleration can be taken as constant."""
        if self.state == STOPPING or self._ramping():
            return RAMP_STEP_MS
        if self.motor.acceleration:
            return max(RAMP_STEP_MS, int(MS_PER_INERTIA * self.motor.inertia))
        return LONGEST_MS

    def _next_event_ms(self) -> int:
        if self.state in _ENERGISED:
            return self.image.ms_until(TRIP_LEVEL) or LONGEST_MS
        if self.state == RESTART_DELAY:
            return self._delay_left_ms or self.image.ms_until(self.restart_thermal) or LONGEST_MS
        return LONGEST_MS
