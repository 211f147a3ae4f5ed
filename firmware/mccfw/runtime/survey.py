"""Many signals in one control request, for a host that watches a whole bench."""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.devices.base import Device
from mccfw.signals import Integer, field

if TYPE_CHECKING:
    from mccfw.devices.base import Model
    from mccfw.runtime.bus import Bus

MOST_VALUES = const(64)  # in one reply, which has to fit a board's heap in one piece

_TABLES = ("coil", "discrete", "input", "holding")
_FIRST_OF_WORDS = const(2)


def survey(device: "Device | Bus", request: dict) -> dict:
    """A row of `signals` for the device, or for each of `count` of its parts from `first`.

    The models are not stepped first. That goes so deep into an RP2040's stack that the reply path
    would have to wait for room.
    """
    if not isinstance(device, Device):
        raise ValueError(f"{device.name} is a bus; name one of its devices")
    names, parts = field(request, "signals"), device.parts
    if not isinstance(names, list):
        raise ValueError("signals is a list of names")
    models = [device]
    if "first" in request:
        first = Integer("", 1, len(parts)).parse("first", request["first"]) - 1
        count = Integer("", 1, len(parts) - first).parse("count", field(request, "count"))
        models = parts[first : first + count]
    if len(models) * len(names) > MOST_VALUES:
        raise ValueError(f"a survey reads at most {MOST_VALUES} values")
    rows = []
    for model in models:
        row = []
        for name in names:  # a comprehension would be one call deeper
            row.append(_read(model, str(name)))
        rows.append(row)
    return {"powered": device.powered, "parts": len(parts), "rows": rows}


def _read(model: "Model", name: str) -> object:
    """None for what it lacks. A place such as holding:3 gives that raw register or bit.

    A map's rows are not found by name: a board takes seconds to search a long file of those.
    """
    table, _, digits = name.partition(":")
    is_place = table in _TABLES and digits.isdigit()
    try:
        if not is_place:
            model.signal(name)
        value = model.get(name)
    except ValueError:
        return _from_image(model, _TABLES.index(table), int(digits)) if is_place else None
    if isinstance(value, dict):
        return value["words"][0]
    return round(value, 2) if isinstance(value, float) else value


def _from_image(model: "Model", index: int, address: int) -> "int | None":
    """Not through the unit's `locate`, which belongs to the reply path."""
    unit = getattr(model, "unit", None)
    if unit is None:
        return None
    table = unit.tables[index]
    # A gateway's tables have no layout: an address is its own cell.
    cell = table.layout.find(address, 1, 0) if table.layout.cells else address
    if index < _FIRST_OF_WORDS:
        return table.data[cell >> 3] >> (cell & 7) & 1 if 0 <= cell < 8 * len(table.data) else None
    word = table.data[2 * cell : 2 * cell + 2] if cell >= 0 else None
    return word[0] << 8 | word[1] if word else None
