"""Which trips and alarms have picked up, each with the milliseconds that it has to last."""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.devices.mm200 import elements as e
from mccfw.plant.overload_curve import FULL
from mccfw.plant.thermal import TOLERANCE

if TYPE_CHECKING:
    from mccfw.devices.mm200.relay import Relay

    Pickups = dict[int, int]

HOUR_S = const(3600)

_SECONDS = const(1000)
_TENTHS = const(100)
_FEEDBACK_MS = const(1000)
_OHMS_PER_COUNT = const(100)
_HOT_OHMS = const(35_000)  # above any setpoint
_SLACK = 0.001  # a load that was set to the level reaches it, in single precision too


def pickups(relay: "Relay") -> "Pickups":
    """The trips and alarms whose cause is present: each event code, with its delay in ms."""
    found: Pickups = {}
    if relay.closed:
        _start_and_run(relay, found)
        if relay.above_pickup:
            _acceleration(relay, found)
        if not relay.starting:
            _running(relay, found)
    _thermistor(relay, found)
    _contactors(relay, found)
    _stops(relay, found)
    _maintenance(relay, found)
    for element in relay.comms_failures:
        found[element] = 0
    if relay.aux_undervoltage:
        found[e.AUX_UNDERVOLTAGE_ALARM] = 0
    if 0 < relay.thermal_alarm_level <= relay.image.level + TOLERANCE:
        found[e.THERMAL_LEVEL_ALARM] = 0
    return found


def thermistor_ohms(relay: "Relay") -> int:
    """The resistance that the relay measures at its thermistor input."""
    return _HOT_OHMS if relay.motor.thermistor else relay.thermistor_ohms


def seconds_to_maintenance(relay: "Relay") -> "int | None":
    """Seconds until the greasing alarm, or at rest the stopped-time alarm. None if off."""
    s = relay.setpoints
    hours = s.greasing_interval if relay.closed else s.max_stopped_time
    if hours is None:
        return None
    return hours * HOUR_S - (relay.running_s if relay.closed else relay.stopped_s)


def _reaches(value: float, level: "int | None") -> bool:
    return level is not None and value + _SLACK >= level


def _start_and_run(relay: "Relay", found: "Pickups") -> None:
    s = relay.setpoints
    if relay.image.level >= FULL - TOLERANCE:
        found[e.OVERLOAD_TRIP] = 0
    if relay.meter.unbalance:
        if _reaches(relay.meter.unbalance, s.unbalance_alarm_level):
            found[e.UNBALANCE_ALARM] = _SECONDS * s.unbalance_alarm_delay
        if _reaches(relay.meter.unbalance, s.unbalance_trip_level):
            found[e.UNBALANCE_TRIP] = _SECONDS * s.unbalance_trip_delay
    tenths = 10 * relay.meter.ground
    if tenths and _reaches(tenths, s.ground_alarm_level):
        delay = s.ground_alarm_start_delay if relay.starting else s.ground_alarm_run_delay
        found[e.GROUND_FAULT_ALARM] = _SECONDS * delay
    if tenths and _reaches(tenths, s.ground_trip_level):
        delay = s.ground_trip_start_delay if relay.starting else s.ground_trip_run_delay
        found[e.GROUND_FAULT_TRIP] = _TENTHS * delay


def _acceleration(relay: "Relay", found: "Pickups") -> None:
    s = relay.setpoints
    if s.acceleration_alarm_time is not None:
        found[e.ACCELERATION_ALARM] = _TENTHS * s.acceleration_alarm_time
    if s.acceleration_trip_time is not None:
        found[e.ACCELERATION_TRIP] = _TENTHS * s.acceleration_trip_time


def _running(relay: "Relay", found: "Pickups") -> None:
    s = relay.setpoints
    if _reaches(relay.meter.highest, s.jam_level):
        found[e.JAM_TRIP] = _TENTHS * s.jam_delay
    if _reaches(relay.meter.load, s.load_increase_alarm_level):
        found[e.LOAD_INCREASE_ALARM] = 0
    lowest = relay.meter.lowest + _SLACK
    if lowest < (s.undercurrent_alarm_level or 0):
        found[e.UNDERCURRENT_ALARM] = _SECONDS * s.undercurrent_alarm_delay
    if lowest < (s.undercurrent_trip_level or 0):
        found[e.UNDERCURRENT_TRIP] = _SECONDS * s.undercurrent_trip_delay


def _thermistor(relay: "Relay", found: "Pickups") -> None:
    s = relay.setpoints
    ohms = thermistor_ohms(relay)
    if ohms >= _OHMS_PER_COUNT * s.hot_resistance:
        relay.thermistor_hot = True
    elif ohms <= _OHMS_PER_COUNT * s.cold_resistance:
        relay.thermistor_hot = False
    if relay.thermistor_hot and s.thermistor_alarm:
        found[e.THERMISTOR_ALARM] = 0
    if relay.thermistor_hot and s.thermistor_trip:
        found[e.THERMISTOR_TRIP] = 0


def _contactors(relay: "Relay", found: "Pickups") -> None:
    s = relay.setpoints
    if relay.coil and relay.coil not in relay.feedback:
        if relay.coil == relay.obeyed:
            found[e.EXTERNAL_STOP_ALARM] = 0
            if s.external_stop_action:
                found[e.EMERGENCY_STOP_TRIP] = 0
        else:
            found[e.OPEN_CIRCUIT_ALARM] = _FEEDBACK_MS
            if s.open_circuit_trip:
                found[e.OPEN_CIRCUIT_TRIP] = _FEEDBACK_MS
    for contactor in relay.feedback:
        if contactor == relay.coil:
            continue
        if contactor == relay.obeyed:
            found[e.WELDED_CONTACTOR_ALARM] = _FEEDBACK_MS
        else:
            found[e.nth(e.EXTERNAL_START_A_ALARM, contactor)] = 0


def _stops(relay: "Relay", found: "Pickups") -> None:
    s = relay.setpoints
    if s.hard_wired_stop_action and e.HARD_WIRED_STOP in relay.inputs_on:
        found[e.HARD_WIRED_TRIP] = 0
    if s.field_stop_action and e.FIELD_STOP in relay.inputs_on:
        found[e.FIELD_TRIP] = 0
    if s.mcc_stop_action and e.MCC_STOP in relay.inputs_on:
        found[e.MCC_TRIP] = 0


def _maintenance(relay: "Relay", found: "Pickups") -> None:
    s = relay.setpoints
    if s.greasing_interval and relay.running_s // HOUR_S >= s.greasing_interval:
        found[e.GREASING_ALARM] = 0
    if s.inspection_interval and relay.history.get("motor_starts") >= s.inspection_interval:
        found[e.INSPECTION_ALARM] = 0
    if s.max_stopped_time and relay.stopped_s // HOUR_S >= s.max_stopped_time:
        found[e.MAX_STOPPED_ALARM] = 0
