"""What a failed test's report says of its bench."""

from collections.abc import Iterator
from contextlib import suppress

from mccsim.control.controller import Controller
from mccsim.errors import MccsimError, UsageError
from mccsim.harness.bench import Bench
from mccsim.protocols.layout import Unit

_FRAMES_SHOWN = 60
_UNITS_SHOWN = 8
_MOTOR = ("state", "trip", "current", "thermal", "load")
_GATEWAYS = {
    "mns-gateway": ("primary", "redundancy_error", "plc_lost"),
    "fs1135": ("online",),
    "mlink": ("primary", "controllers", "watchdog_expiries"),
}


def sections(bench: Bench, under_test: Unit) -> Iterator[tuple[str, str]]:
    plant = ""
    try:
        bench.record.settle()
        frames = bench.record.latest(_FRAMES_SHOWN)
        spoken_to = {frame.unit for frame in frames}
        units = [under_test, *(u for u in bench.units if u.name in spoken_to and u != under_test)]
        motors = {
            word.partition(".")[0] for frame in frames for word in frame.commands if "." in word
        }
        if bench.control:
            plant = "\n".join(
                _state(bench.control, u, sorted(motors)) for u in units[:_UNITS_SHOWN]
            )
    except MccsimError as error:
        plant = f"not known: {error}"
    trace = "\n".join(map(str, bench.record.latest(_FRAMES_SHOWN)))
    yield f"bus trace, the last {_FRAMES_SHOWN} frames at most", trace or "nothing was heard"
    if plant:
        yield "plant", plant


def _state(control: Controller, unit: Unit, motors: list[str]) -> str:
    signals = () if unit.kind == "map" else _MOTOR
    if unit.kind in _GATEWAYS:
        shown = (motors or ["motor1"])[:_UNITS_SHOWN]
        signals = (*_GATEWAYS[unit.kind], *(f"{m}.{signal}" for m in shown for signal in _MOTOR))
    signals += ("dp_state",) * (unit.protocol == "profibus")
    signals += ("devicenet_state",) * (unit.protocol == "devicenet")
    words = []
    for signal in signals:
        with suppress(UsageError):  # a motor that it does not have
            words.append(f"{signal}={control.text(unit.name, signal)}")
    faults = ",".join(fault["kind"] for fault in control.request("fault", unit=unit.name))
    return f"{unit.name}: " + " ".join([*words, f"faults={faults or 'none'}"])
