"""A starter's inputs to the controller, by the names that its submodules give them."""

from math import sqrt
from typing import TYPE_CHECKING

from mccfw.devices.mcontrol import monitoring
from mccfw.devices.mcontrol.module import PowerModule
from mccfw.plant.contactors import A, B
from mccfw.plant.motor_module import ON, OVERLOAD, TEST
from mccsim.devices.mlink.power_module import SHORT_CIRCUIT, UNDERVOLTAGE

if TYPE_CHECKING:
    from mccsim.devices.mlink.starter import MLinkStarter

NO_TRIP_AHEAD = 0xFFFF
MISSING = {"cbr_position": 0b11}  # all that is not 0 when the MLink cannot reach a starter

_POSITIONS = {ON: 0b01, TEST: 0b10}  # a breaker is otherwise isolated
_OPENED, _CLOSED, _TRIPPED = 0b01, 0b10, 0b11
_RELEASE_REASONS = {OVERLOAD: 0b001, SHORT_CIRCUIT: 0b010, "stall": 0b011, "earth_fault": 0b100}
_NO_FURTHER_INFORMATION = 0b111


def of(starter: "MLinkStarter") -> dict[str, float]:
    """A starter's present inputs to the controller, by name."""
    module = starter.starter
    closed = module.closed
    values: dict[str, float] = {
        "life_bit": True,
        "warning": starter.has_warning(),
        "fault": module.tripped(),
        "auto_mode": starter.is_auto(),
        "overload_warning": module.is_hot(),
        "ready": monitoring.is_ready(module) and not (closed or module.pending),
        "test": module.position == TEST,
        "trip_reset_possible": module.can_reset(),
        "off": not closed,
        "k3": module.k3,
        **dict.fromkeys(("run", "on"), bool(closed)),
        **dict.fromkeys(("run_forward", "opening", "k1"), closed == A),
        **dict.fromkeys(("run_reverse", "closing", "k2"), closed == B),
        **{f"gpi{bit + 1}": starter.gpi >> bit & 1 for bit in range(16) if starter.gpi},
    }
    return values | _measured(module) | (_of_breaker(starter) if module.is_breaker else {})


def _measured(module: PowerModule) -> dict[str, float]:
    kva, cosine, to_trip = module.volt_amps() / 1000, module.power_factor(), module.ms_to_trip()
    return {
        "current_percent": monitoring.percent(module, module.motor.current_l1),
        "power_factor": cosine,
        "apparent_power": kva,
        "active_power": kva * cosine,
        "reactive_power": kva * sqrt(1 - cosine * cosine),
        "thermal": min(round(module.thermal()), 0xFFFF),
        "time_to_trip": NO_TRIP_AHEAD if to_trip is None else monitoring.seconds(to_trip),
        "time_to_reset": monitoring.seconds(module.ms_to_reset()),
    }


def _of_breaker(starter: "MLinkStarter") -> dict[str, float]:
    module = starter.starter
    reason = _RELEASE_REASONS.get(module.trip, _NO_FURTHER_INFORMATION)
    currents = ("current_l1", "current_l2", "current_l3")
    return {
        "cbr_position": _POSITIONS.get(module.position, 0),
        "cbr_state": _TRIPPED if module.tripped() else _CLOSED if module.closed else _OPENED,
        "release_reason": reason * module.tripped(),
        "uv_release": module.trip == UNDERVOLTAGE,
        "spring_charged": module.is_charged(),
        "write_protection": starter.hardware_local,
        **{name: round(getattr(module.motor, name)) for name in currents},
        **{f"voltage_{pair}": module.line_voltage(pair) for pair in ("12", "23", "31")},
    }
