"""Turns the relay's state into its actual values. `at` gives each one's cell in `data`."""

from struct import pack_into

from mccfw.compat import TYPE_CHECKING, const
from mccfw.devices.mm200 import elements as e
from mccfw.devices.mm200 import history, protection
from mccfw.devices.mm200.relay import REVERSING, TWO_SPEED
from mccfw.plant.contactors import A, B

if TYPE_CHECKING:
    from mccfw.devices.mm200.registers import ByRegister
    from mccfw.devices.mm200.relay import Relay

_WORD_MAX = const(0xFFFF)
_NEVER = const(-1)
_SYSTEM_HEALTH_ERROR = const(1 << 14)
_LONG_HISTORY = history.LAST_TRIP[1:5] + ("learned_starting_current",)
_SHORT_HISTORY = tuple(
    name
    for name in history.COUNTERS + history.LAST_TRIP + history.LEARNED
    if name not in _LONG_HISTORY
)

# Drive Status (FC143): the first two are bits that add up to "available".
_AVAILABLE_AUTO = const(1)
_AVAILABLE_MANUAL = const(2)
_DRIVE_RUNNING = const(4)

# Command Status (FC128).
_MANUAL = const(0)
_AUTO = const(1)
_MANUAL_INHIBIT = const(2)
_AUTO_AND_MANUAL = const(3)
_HARD_WIRED_AUTO = const(4)
_NO_MODE = const(5)

_RED = const(1)
_GREEN = const(2)
_ORANGE = const(3)


def drifting(relay: "Relay") -> "tuple[int, int, int, int, int]":
    """The values that change with time alone: thermal %, then times in their registers' units."""
    to_trip, lockout = relay.ms_to_overload(), relay.lockout_ms()
    return (
        round(relay.thermal()),
        _NEVER if to_trip is None else _seconds(to_trip),
        _WORD_MAX if lockout is None else _seconds(lockout),
        _seconds(relay.restart_block_ms()),
        relay.running_seconds() // protection.HOUR_S,
    )


def write_drifting(data: bytearray, at: "ByRegister", values: "tuple[int, ...]") -> None:
    """Put the values that `drifting` gave into the actual values."""
    _word(data, at.thermal_capacity_used, values[0])
    pack_into(">l", data, 2 * at.time_to_overload_trip, values[1])
    _word(data, at.overload_lockout, values[2])
    _word(data, at.restart_block, values[3])
    _long(data, at.running_hours, values[4])


def write_history(data: bytearray, at: "ByRegister", relay: "Relay") -> None:
    """Put the counters, the learned data and the last trip into the actual values."""
    for name in _SHORT_HISTORY:
        _word(data, getattr(at, name), relay.history.get(name))
    for name in _LONG_HISTORY:
        _long(data, getattr(at, name), relay.history.get(name))


def write_state(data: bytearray, at: "ByRegister", relay: "Relay", comms_ok: bool) -> None:
    """Put the currents, the status words and the LEDs into the actual values."""
    s, controls = relay.setpoints, relay.controls
    ia, ib, ic, ig, load, unbalance = relay.meter.readings()
    outputs = _bits([controls.is_on(operand) for operand in (s.output_1, s.output_2, s.output_3)])
    for cell, value in (
        (at.ia, ia),
        (at.ib, ib),
        (at.ic, ic),
        (at.ig, ig),
        (at.average_current, round(10 * relay.meter.mean)),
        (at.contact_inputs, controls.contacts),
        (at.contact_outputs, outputs),
        (at.leds, _leds(relay, load, comms_ok)),
        (at.internal_fault_cause, _SYSTEM_HEALTH_ERROR if relay.internal_fault else 0),
    ):
        _long(data, cell, value)
    for cell, value in (
        (at.motor_load, load),
        (at.current_unbalance, unbalance),
        (at.thermistor_resistance, protection.thermistor_ohms(relay)),
        (at.access_level, relay.access_level),
        (at.motor_status, _motor_status(relay, outputs)),
        (at.extended_status, _extended_status(relay)),
        (at.drive_status, _drive_status(relay)),
        (at.command_status, _command_status(relay)),
    ):
        _word(data, cell, value)
    _write_elements(data, (at.trip_status_2, at.alarm_status_2, at.control_status_2), relay)


def _write_elements(data: bytearray, blocks: "tuple[int, ...]", relay: "Relay") -> None:
    """Status 2 comes before Status 1, so the pair is one 64-bit number, high byte first."""
    for cell in blocks:
        pack_into(">LL", data, 2 * cell, 0, 0)
    for code in relay.controls.active:
        block, bit = e.status_bit(code)
        data[2 * blocks[block] + 7 - (bit >> 3)] |= 1 << (bit & 7)


def _motor_status(relay: "Relay", outputs: int) -> int:
    """Motor Status (FC129)."""
    active = relay.controls.active
    return _bits(
        [
            relay.alarms,
            relay.trips,
            relay.internal_fault,
            e.AUTO_MODE in active,
            relay.coil == A,
            relay.coil == B,
            outputs & 4,
            e.COMMS_CONTROL in active and relay.available(),
        ]
    )


def _extended_status(relay: "Relay") -> int:
    """Extended Status (FC178)."""
    status = _bits(
        [
            relay.lockout,
            len(relay.trips) > (1 if relay.lockout else 0),  # a trip other than the overload
            False,
            False,
            relay.closed and not relay.starting,
            e.PRE_CONTACTOR in relay.controls.active,
            relay.starting,
            False,
            relay.lockout,
            not relay.closed,
            relay.internal_fault,
            relay.alarms,
        ]
    )
    if not relay.closed:
        return status
    starter_type = relay.setpoints.starter_type
    if starter_type == TWO_SPEED:
        return status | 1 << (14 if relay.closed == A else 15)
    return status | 1 << (13 if starter_type == REVERSING and relay.closed == B else 12)


def _drive_status(relay: "Relay") -> int:
    if relay.closed:
        return _DRIVE_RUNNING
    active = relay.controls.active
    auto = e.COMMS_CONTROL in active or e.HARD_WIRED_CONTROL in active
    manual = e.FIELD_CONTROL in active or e.MCC_CONTROL in active
    if not relay.available():
        return 0
    return (_AVAILABLE_AUTO if auto else 0) + (_AVAILABLE_MANUAL if manual else 0)


def _command_status(relay: "Relay") -> int:
    active = relay.controls.active
    if e.AUTO_MODE not in active:
        return _MANUAL if e.MANUAL_MODE in active else _NO_MODE
    if e.MANUAL_MODE in active:
        return _AUTO_AND_MANUAL
    if relay.controls.manual_inhibited:
        return _MANUAL_INHIBIT
    return _HARD_WIRED_AUTO if e.AUTO_MANUAL_SWITCH in active else _AUTO


def _leds(relay: "Relay", load: int, comms_ok: bool) -> int:
    """LED Status (FC144)."""
    s, controls = relay.setpoints, relay.controls
    colours = (
        _GREEN if relay.closed else 0,
        0 if relay.closed else _RED,
        _RED if relay.trips else 0,
        _ORANGE if relay.alarms else 0,
        _GREEN if e.AUTO_MODE in controls.active else 0,
        _GREEN if e.MANUAL_MODE in controls.active else 0,
        _GREEN if comms_ok else _RED,
        s.user1_led_colour if controls.is_on(s.user1_led) else 0,
        s.user2_led_colour if controls.is_on(s.user2_led) else 0,
        0,
        _GREEN if load >= 50 else 0,
        _ORANGE if load >= 80 else 0,
        _RED if load >= 100 else 0,
    )
    return _bits(colours, 2)


def _bits(fields: "list[object] | tuple[int, ...]", width: int = 1) -> int:
    """The first field is the lowest. One-bit fields are taken for their truth."""
    word = 0
    for field in reversed(fields):
        word = word << width | (field if isinstance(field, int) and width > 1 else bool(field))
    return word


def _seconds(ms: int) -> int:
    return (ms + 999) // 1000


def _word(data: bytearray, cell: int, value: int) -> None:
    pack_into(">H", data, 2 * cell, min(value, _WORD_MAX))


def _long(data: bytearray, cell: int, value: int) -> None:
    pack_into(">L", data, 2 * cell, value)
