"""The cubicles of a bench: one for each motor, and one for each device that has none."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from mccfw.runtime.survey import MOST_VALUES
from mccsim.config.local_control import LocalControl
from mccsim.config.registry import kind_of
from mccsim.demo.faults import PLANT_FAULTS
from mccsim.demo.survey import BulkReader, Values
from mccsim.protocols.layout import BusLayout, Unit

READINGS = ("state", "trip", "current", "speed", "thermal", "load", "flc")

_OPTIONAL = ("start_mode", *PLANT_FAULTS)
_MOTORS_A_PAGE = MOST_VALUES // (len(READINGS) + 1)

Status = dict[str, Any]


@dataclass(frozen=True)
class Cubicle:
    """One tile of the page: a motor, or a device that has none."""

    unit: Unit
    number: int = 0  # among a gateway's motors; 0 if the cubicle is the unit itself
    has_motor: bool = False
    local_control: LocalControl | None = None
    signals: frozenset[str] = frozenset()  # those of the optional ones that it has

    @property
    def key(self) -> str:
        return f"{self.number}:{self.unit.name}"

    @property
    def name(self) -> str:
        return f"{self.unit.name} motor {self.number}" if self.number else self.unit.name

    def signal(self, name: str) -> str:
        """As the control channel spells it."""
        return f"motor{self.number}.{name}" if self.number else name

    def holder(self, values: Values) -> str | None:
        """Who has control."""
        if self.local_control is None:
            return None
        value = values[self.local_control.control]
        return self.local_control.holders.get(value, value)


def discover(reader: BulkReader, buses: Sequence[BusLayout]) -> list[Cubicle]:
    """The cubicles of a running bench, in the order of its buses."""
    return [cubicle for bus in buses for unit in bus.units for cubicle in _of_unit(reader, unit)]


def pages(cubicles: Sequence[Cubicle]) -> Iterator[Sequence[Cubicle]]:
    """Runs of cubicles that `read` can fetch in one request each."""
    for _, of_unit in groupby(cubicles, lambda cubicle: cubicle.unit.name):
        run = list(of_unit)
        yield from (run[at : at + _MOTORS_A_PAGE] for at in range(0, len(run), _MOTORS_A_PAGE))


def read(reader: BulkReader, page: Sequence[Cubicle]) -> list[Status]:
    """The present readings of one of the runs of cubicles that `pages` gives."""
    first = page[0]
    signals: list[str] = list(READINGS) if first.has_motor else []
    if first.local_control:
        signals.append(first.local_control.control)
    motors = range(first.number, first.number + len(page)) if first.number else range(0)
    survey = reader.read(first.unit, signals, motors)
    return [
        {name: values.get(name) for name in READINGS}
        | {"control": cubicle.holder(values), "powered": survey.powered}
        for cubicle, values in zip(page, survey.rows, strict=True)
    ]


def _of_unit(reader: BulkReader, unit: Unit) -> list[Cubicle]:
    """Whether a unit has motors follows from its signals, so an unknown kind is shown too."""
    motors = reader.read(unit, []).motors
    values = reader.values(unit, ["state", *_OPTIONAL], motor=min(motors, 1))
    if not isinstance(values["state"], str):
        return [Cubicle(unit)]
    control = kind_of(unit.kind, unit.protocol).local_control()
    signals = frozenset(name for name in _OPTIONAL if values[name] is not None)
    return [Cubicle(unit, number, True, control, signals) for number in range(1, motors + 1) or [0]]
