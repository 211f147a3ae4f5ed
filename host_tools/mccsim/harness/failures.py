"""What a failed test's report says of its bench."""

from collections.abc import Iterator
from contextlib import suppress

from mccfw.devices.motor_group import MotorGroup
from mccsim.config.registry import kind_of
from mccsim.control.controller import Controller
from mccsim.errors import MccsimError, UsageError
from mccsim.harness.bench import Bench
from mccsim.protocols.layout import Unit
from mccsim.protocols.registry import PROTOCOLS

_FRAMES_SHOWN = 60
_UNITS_SHOWN = 8
_MOTOR = ("state", "trip", "current", "thermal", "load")


def sections(bench: Bench, under_test: Unit) -> Iterator[tuple[str, str]]:
    """The title and the text of each section that a failed test's report gains."""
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
    kind = kind_of(unit.kind, unit.protocol)
    signals = list(kind.report_signals)
    if issubclass(kind.device, MotorGroup):
        shown = (motors or ["motor1"])[:_UNITS_SHOWN]
        signals += [f"{motor}.{signal}" for motor in shown for signal in _MOTOR]
    elif kind.has_motor():
        signals += _MOTOR
    if state_signal := PROTOCOLS[unit.protocol].state_signal:
        signals.append(state_signal)
    words = []
    for signal in signals:
        with suppress(UsageError):  # a motor that it does not have
            words.append(f"{signal}={control.text(unit.name, signal)}")
    faults = ",".join(fault["kind"] for fault in control.request("fault", unit=unit.name))
    return f"{unit.name}: " + " ".join([*words, f"faults={faults or 'none'}"])
