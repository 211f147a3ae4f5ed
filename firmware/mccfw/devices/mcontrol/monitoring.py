"""Monitoring formats 0 and 2."""

from math import sqrt
from struct import pack, pack_into

from mccfw.compat import TYPE_CHECKING, const
from mccfw.devices.mcontrol import module as m
from mccfw.devices.mcontrol import starter_types as t
from mccfw.plant import motor_module
from mccfw.plant.contactors import A, B

if TYPE_CHECKING:
    from mccfw.devices.mcontrol.controller import MControlLogic

SHORT = const(4)
FULL = const(244)

# The numbers of "Format 2": offset, struct code, and the bit that marks it as invalid, if any.
# Those bits are under "QualityCode". Quality code 2 has bits 0 to 31, and code 1 the next 32.
FIELDS = {
    "status": (8, "L", None),
    "current_l1": (12, "f", 34), "current_l2": (16, "f", 35), "current_l3": (20, "f", 36),
    "percent_l1": (24, "H", 34), "percent_l2": (26, "H", 35), "percent_l3": (28, "H", 36),
    "earth_current": (30, "f", 37),
    "voltage_12": (34, "f", 38), "voltage_23": (38, "f", 39), "voltage_31": (42, "f", 40),
    "power_factor": (46, "f", 50), "frequency": (50, "f", 54),
    "apparent_power": (54, "f", 51), "active_power": (58, "f", 52), "reactive_power": (62, "f", 53),
    "contact_l1": (66, "f", 44), "contact_l2": (70, "f", 45), "contact_l3": (74, "f", 46),
    "k1_cycles": (78, "L", 61), "k2_cycles": (82, "L", 61), "k3_cycles": (86, "L", 61),
    "insertions": (90, "L", 62), "running_hours": (94, "L", None),
    "thermal": (98, "H", 31), "time_to_reset": (100, "H", 30), "time_to_trip": (102, "H", 29),
    "thermistor_ohms": (104, "H", 26), "gpi": (112, "H", None), "gpai": (114, "H", None),
    "start_time": (116, "f", 24),
    "trip_current_l1": (120, "f", None), "trip_current_l2": (124, "f", None),
    "trip_current_l3": (128, "f", None), "trip_current_quality": (132, "B", None),
    "version": (134, "h", None), "energy": (222, "L", None),
}  # fmt: skip
# The offset in "Format 2" of each alarm's or trip's entry.
EVENTS = {
    "overload": 150, "thermistor": 151, "undercurrent": 154, "phase_loss": 156, "imbalance": 159,
    "undervoltage": 160, "emergency_stop": 165, "main_switch": 166, "stall": 175,
    "long_start": 175, "earth_fault": 176, "external_trip": 178, "withdrawn": 211,
}  # fmt: skip
# The control access owner, in "MControl status".
OWNER_BITS = {"remote": 31, "fieldbus": 30, "bus_local": 25, "soft_local": 24, "hardware_local": 23}

_UUID = const(136)
_TIME_STAMP = const(142)
_NOT_FITTED = const(0x18780000)  # in quality code 2: the analogue inputs and the PT100 cards
_NO_TRIP_CURRENT = const(0x87)
_VERSION = const(54)
_COLD_OHMS = const(250)
_HOT_OHMS = const(4000)
_AMBIENT = 25.0  # degrees C
_CONTACT_RISE = 0.3  # for each % of the thermal image


def short(controller: "MControlLogic") -> bytes:
    """The four bytes of monitoring format 0."""
    starter = controller.starter
    first = _contactor_bits(starter) | _flags(
        3, starter.is_hot(), _is_locked_out(starter), controller.is_auto(), starter.tripped(),
        _entries(starter) & m.ALARM,
    )  # fmt: skip
    second = controller.gpi & 0x0F | _flags(
        4, starter.can_reset(), starter.position == motor_module.TEST, is_ready(starter),
        controller.failsafe_active,
    )  # fmt: skip
    return pack(">BBH", first, second, percent(starter, starter.motor.highest_current))


def full(controller: "MControlLogic", address: int) -> bytearray:
    """The 244 bytes of monitoring format 2."""
    starter, image = controller.starter, bytearray(FULL)
    values = _measured(starter) if _has_module(starter) else {}
    values.update(_logged(controller))
    pack_into(">L", image, 4, _NOT_FITTED)
    for name, (offset, code, quality) in FIELDS.items():
        if name in values:
            pack_into(">" + code, image, offset, values[name])
        elif quality is not None:
            image[7 - (quality >> 3)] |= 1 << (quality & 7)
    image[_UUID + 5] = address if _has_module(starter) else 0
    if starter.changed_at:
        when = starter.changed_at
        pack_into(">6BH", image, _TIME_STAMP, when[0] - 1900, *when[1:])
    for name, entry in starter.events.items():
        if name in EVENTS:
            image[EVENTS[name]] |= entry
    return image


def _measured(starter: m.PowerModule) -> "dict[str, float]":
    motor, cosine = starter.motor, starter.power_factor()
    tenths_of_kva = starter.volt_amps() / 100
    values = {
        "earth_current": motor.earth_current(),
        "power_factor": cosine,
        "apparent_power": tenths_of_kva,
        "active_power": tenths_of_kva * cosine,
        "reactive_power": tenths_of_kva * sqrt(1 - cosine * cosine),
        "insertions": starter.insertions,
        "thermal": round(starter.thermal()),
        "time_to_reset": seconds(starter.ms_to_reset()),
        "thermistor_ohms": _HOT_OHMS if motor.thermistor else _COLD_OHMS,
    }
    for phase, pair in enumerate(("12", "23", "31")):
        line = f"l{phase + 1}"
        amps = values["current_" + line] = getattr(motor, "current_" + line)
        values["percent_" + line] = percent(starter, amps)
        values["contact_" + line] = _AMBIENT + _CONTACT_RISE * values["thermal"]
        values[f"k{phase + 1}_cycles"] = starter.cycles[phase]
        values["voltage_" + pair] = starter.line_voltage(pair)
    if starter.has_mains() and not motor.supply_loss:
        values["frequency"] = motor.frequency
    to_trip = starter.ms_to_trip()
    if to_trip is not None:
        values["time_to_trip"] = seconds(to_trip)
    if starter.start_ms is not None:
        values["start_time"] = starter.start_ms / 1000
    return values


def _logged(controller: "MControlLogic") -> "dict[str, float]":
    starter = controller.starter
    values: dict[str, float] = {
        "status": _status(controller),
        "running_hours": starter.running_seconds() // 3600,
        "gpi": controller.gpi,
        "gpai": controller.gpai,
        "trip_current_quality": 0 if starter.currents_at_trip else _NO_TRIP_CURRENT,
        "version": _VERSION,
        "energy": int(10 * starter.energy()) & 0xFFFFFFFF,
    }
    for phase, amps in enumerate(starter.currents_at_trip or ()):
        values[f"trip_current_l{phase + 1}"] = amps
    return values


def _status(controller: "MControlLogic") -> int:
    starter = controller.starter
    position = starter.position
    status = _state_bits(starter) | _entries(starter) << 8 | starter.type.code << 13
    status |= _flags(12, controller.failsafe_active)
    status |= _flags(16, position == motor_module.TEST, position == motor_module.ON)
    status |= _flags(20, position == motor_module.WITHDRAWN, _is_locked_out(starter))
    status |= _flags(22, starter.ms_to_reset())
    return status | 1 << OWNER_BITS[controller.owner()]


def _state_bits(starter: m.PowerModule) -> int:
    kind, closed = starter.type, starter.closed
    ready = _flags(7, is_ready(starter) and (kind.drive, kind.control) != (t.FEEDER, t.UNCOMMANDED))
    if kind.is_transparent():
        return ready | _flags(2, closed == A, closed == B, starter.k3)
    bits = ready | _flags(0, not closed, closed)
    if kind.drive == t.ACTUATOR:
        ends = starter.opening <= 0, starter.opening >= 100
        return bits | _flags(2, closed == B, closed == A) | _flags(5, *ends)
    if kind.control == t.BOTH_WAYS:
        return bits | _flags(2, closed == A, closed == B)
    soft_start = kind.drive == t.SOFT and starter.starting
    return bits | _flags(5, starter.is_stopping(), soft_start or starter.is_in_star())


def _contactor_bits(starter: m.PowerModule) -> int:
    kind, closed = starter.type, starter.closed
    if not kind.is_transparent():
        return _flags(0, closed == B, not closed, closed == A)
    return 0 if kind.control == t.UNCOMMANDED else _flags(0, closed == A, closed == B, starter.k3)


def _entries(starter: m.PowerModule) -> int:
    combined = 0
    for entry in starter.events.values():
        combined |= entry
    return combined


def _has_module(starter: m.PowerModule) -> bool:
    return starter.position != motor_module.WITHDRAWN and starter.type.drive != t.NO_LOAD


def is_ready(starter: m.PowerModule) -> bool:
    """The Ready bit: the main switch is on, and a start would be obeyed."""
    return starter.position == motor_module.ON and starter.available()


def _is_locked_out(starter: m.PowerModule) -> bool:
    return bool(starter.ms_to_reset()) or starter.emergency_stop


def percent(starter: m.PowerModule, amps: float) -> int:
    """A current in % of the motor's full-load current, as a 16-bit value."""
    return min(round(100 * amps / starter.motor.flc), 0xFFFF)


def seconds(ms: int) -> int:
    """A time in seconds, rounded up, as a 16-bit value."""
    return min((ms + 999) // 1000, 0xFFFF)


def _flags(lowest: int, *truths: object) -> int:
    bits = 0
    for at, truth in enumerate(truths):
        if truth:
            bits |= 1 << lowest + at
    return bits
