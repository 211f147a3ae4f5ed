"""The MM200's map."""

from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache
from pathlib import Path

from mccfw.devices.mm200.registers import ADDRESSED, OFF_SHIFT
from mccsim.devices.mm200.labels import labels
from mccsim.maps.compiler import RegisterMap
from mccsim.maps.points import Point
from mccsim.maps.reader import read_rows

# The guide's tables end here. Every other address up to there is reserved.
_INPUT_EXTENT = 0x08E0
_HOLDING_EXTENT = 0x0634


@dataclass(frozen=True)
class Register:
    """One of the relay's actual values or setpoints."""

    point: Point
    commissioned: str  # the value that replaces the factory's, if one does
    only_stored: str  # why the setpoint has no effect, if it has none
    description: str


@cache
def registers() -> dict[str, Register]:
    """Every register of the relay, by name."""
    found = {}
    columns = ("format", "step", "commissioned", "only_stored", "description")
    for row in read_rows(Path(__file__).with_name("mm200.csv"), dict.fromkeys(columns, "")):
        code, step, *notes = map(row.cell, columns)
        point = row.point()
        form = replace(point.format, code=code, step=Decimal(step) if step else None)
        if code:
            form = replace(form, labels=labels(code, int(form.raw_limits()[1])))
        found[point.name] = Register(replace(point, format=form), *notes)
    return found


@cache
def register_map() -> RegisterMap:
    """The relay's map, with what its firmware needs to know of the setpoints."""
    points = [register.point for register in registers().values()]
    actuals = [p for p in points if p.table == "input" and p.name != "user_map_values"]
    setpoints = [p for p in points if p.table == "holding"]
    taken = {p.address + offset for p in setpoints for offset in range(p.size)}
    reserved = [Point("holding", at, (0,)) for at in range(_HOLDING_EXTENT) if at not in taken]
    acting = [p for p in setpoints if p.size == 1 and not registers()[p.name].only_stored]
    options = {
        "input_extent": _INPUT_EXTENT,
        "addresses": {name: registers()[name].point.address for name in ADDRESSED},
        "setpoints": {p.name: p.address | _off_value(p) << OFF_SHIFT for p in acting},
        "steps": [
            (p.address, p.format.raw_limits()[0], int(p.format.step / p.format.scale))
            for p in acting
            if p.format.step
        ],
    }
    anchors = tuple(p.name for p in actuals)
    user_map = [registers()["user_map_values"].point]  # made as it is read, so it needs no cells
    return RegisterMap(actuals + setpoints + reserved, anchors, options, only_named=user_map)


def _off_value(point: Point) -> int:
    return int(point.format.raw_limits()[1]) if point.format.code.endswith("*") else 0
