"""The MM200's registers as tables, for `mccsim devices` and the docs."""

from mccsim.config.kind import Table
from mccsim.devices.mm200.registers import registers
from mccsim.maps.points import Point, reference_range
from mccsim.system.text import show


def describe_relay(table: str) -> Table:
    """The MM200's actual values or setpoints."""
    setpoints = table == "holding"
    limits = ("Range", "Factory", "Commissioned") if setpoints else ()
    rows: Table = [("Reference", "Address", "Name", "Format", "Unit", *limits, "Notes")]
    for register in registers().values():
        point, form = register.point, register.point.format
        if point.table != table:
            continue
        factory = show(form.decode(list(point.initial))[0])
        values = (_range(point), factory, register.commissioned) if setpoints else ()
        note = f"Only stored. {register.only_stored}." if register.only_stored else ""
        rows.append(
            (
                reference_range(table, point.address, point.size),
                f"{point.address:04X}",
                point.name,
                form.code,
                point.unit,
                *values,
                note or register.description,
            )
        )
    return rows


def _range(point: Point) -> str:
    form = point.format
    if form.minimum is None or form.maximum is None:
        return ""
    step = f", step {form.step}" if form.step else ""
    if form.code.endswith("*"):
        last = form.maximum - (form.step or form.scale)
        return f"{show(form.minimum)} to {show(last)}{step}; off is {show(form.maximum)}"
    return f"{show(form.minimum)} to {show(form.maximum)}{step}"
