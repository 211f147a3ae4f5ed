"""A soft starter's protection: which faults are present, and how long each may last."""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.plant.thermal import TOLERANCE, TRIP_LEVEL

if TYPE_CHECKING:
    from mccfw.plant.motor import Motor

SHORTED_SCR = "shorted_scr"
EXCESS_START_TIME = "excess_start_time"
OVERLOAD = "overload"
THERMISTOR = "thermistor"
PHASE_IMBALANCE = "phase_imbalance"
SUPPLY_FREQUENCY = "supply_frequency"
PHASE_ROTATION = "phase_rotation"
INSTANTANEOUS_OVERLOAD = "instantaneous_overload"
POWER_CIRCUIT = "power_circuit"
UNDERCURRENT = "undercurrent"
OVERTEMPERATURE = "overtemperature"

_IMBALANCE_DELAY_MS = const(3000)
_UNDERCURRENT_DELAY_MS = const(5000)
_MAX_FREQUENCY = const(66)


class Protection:
    """A soft starter's trip levels, and the tests that compare a motor with them.

    Levels are in % of `flc`, which is a setting and need not match the motor.
    """

    def __init__(self) -> None:
        self.flc = 100.0
        self.imbalance_level = 30.0
        self.undercurrent_level = 20.0
        self.overcurrent_level = 400.0
        self.min_frequency = 45.0
        self.allow_forward = self.allow_reverse = True
        self.excess_start_time = 20.0  # s; 0 is off

        self.shorted_scr = False
        self.overtemperature = False

    def before_start(self, motor: "Motor") -> "str | None":
        """The fault that the pre-start tests find."""
        if motor.supply_loss or motor.disconnected or motor.phase_loss != "off":
            return POWER_CIRCUIT
        if not (self.allow_reverse if motor.reversed_sequence else self.allow_forward):
            return PHASE_ROTATION
        return None

    def at_rest(self, motor: "Motor") -> "dict[str, int]":
        """Each fault that is present, with the milliseconds after which it trips."""
        if self.shorted_scr:
            return {SHORTED_SCR: 0}
        if motor.thermistor:
            return {THERMISTOR: 0}
        if self.overtemperature:
            return {OVERTEMPERATURE: 0}
        return {}

    def energised(
        self, motor: "Motor", thermal: float, starting: bool, running: bool
    ) -> "dict[str, int]":
        """As `at_rest`, but for a motor under power.

        Of faults that trip at once, the one nearest the supply is the cause.
        """
        faults = self.at_rest(motor)
        if faults:
            return faults
        if motor.supply_loss or not self.min_frequency <= motor.frequency <= _MAX_FREQUENCY:
            return {SUPPLY_FREQUENCY: 0}
        if motor.disconnected:
            return {POWER_CIRCUIT: 0}
        if running and 100 * motor.highest_current > self.overcurrent_level * self.flc:
            return {INSTANTANEOUS_OVERLOAD: 0}
        if thermal >= TRIP_LEVEL - TOLERANCE:
            return {OVERLOAD: 0}
        if motor.measured_imbalance() > self.imbalance_level:
            faults[PHASE_IMBALANCE] = _IMBALANCE_DELAY_MS
        if running and 100 * motor.current < self.undercurrent_level * self.flc:
            faults[UNDERCURRENT] = _UNDERCURRENT_DELAY_MS
        if starting and self.excess_start_time:
            faults[EXCESS_START_TIME] = int(1000 * self.excess_start_time)
        return faults
