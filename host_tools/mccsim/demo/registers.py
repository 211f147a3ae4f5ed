"""A cubicle's registers, by name and in their units."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from mccsim.config.registry import kind_of
from mccsim.demo.lineup import Cubicle
from mccsim.demo.survey import BulkReader, Values
from mccsim.maps.motor_rows import Binding
from mccsim.maps.points import Format, Point, reference_of
from mccsim.system.text import show

_MOST_WORDS = 16  # of one row; the rest of a long array is left out
# A data map has no column for units.
_QUANTITY_UNITS = {
    **dict.fromkeys(("current_percent", "thermal", "imbalance"), "%"),
    **dict.fromkeys(("current", "current_l1", "current_l2", "current_l3"), "A"),
    **dict.fromkeys(("earth_current", "flc"), "A"),
    **dict.fromkeys(("time_to_trip", "time_to_reset"), "s"),
    "running_hours": "h",
}


@dataclass(frozen=True)
class Register:
    """One row of the page's table of registers."""

    place: str
    name: str
    unit: str
    signals: Sequence[str]  # a raw word each if there is a format; else the one value
    format: Format | None = None
    bit: int | None = None
    is_cut: bool = False

    def text(self, values: Values) -> str:
        words = [values[signal] for signal in self.signals]
        if None in words:
            return "not available"
        if self.format is None:
            is_whole_on_the_wire = self.place and isinstance(words[0], float)
            return show(round(words[0]) if is_whole_on_the_wire else words[0])
        if self.bit is not None:
            return show(words[0] >> self.bit & 1)
        return " ".join(map(show, self.format.decode(words))) + (" …" if self.is_cut else "")


def of_cubicle(reader: BulkReader, cubicle: Cubicle) -> list[Register]:
    """A device whose registers are not known shows its signals."""
    unit = cubicle.unit
    if on_wire := kind_of(unit.kind, unit.protocol).wire_values(unit.protocol):
        return [Register(each.place, each.name, each.unit, [each.signal]) for each in on_wire]
    mapped = [*map(_of_point, unit.points), *_of_bindings(unit.bindings, cubicle.number - 1)]
    if mapped:
        return mapped
    values = reader.values(unit, reader.signal_names(unit), cubicle.number)
    return [Register("", name, "", [name]) for name, value in values.items() if value is not None]


def read(reader: BulkReader, cubicle: Cubicle, rows: Sequence[Register]) -> list[dict[str, str]]:
    """These rows with their present values, as text."""
    signals = list(dict.fromkeys(signal for row in rows for signal in row.signals))
    are_the_units = any(row.place for row in rows)
    values = reader.values(cubicle.unit, signals, 0 if are_the_units else cubicle.number)
    return [
        {"place": row.place, "name": row.name, "value": row.text(values), "unit": row.unit}
        for row in rows
    ]


def _of_point(point: Point) -> Register:
    size = min(point.size, _MOST_WORDS)
    return Register(
        reference_of(point.table, point.address),
        point.name,
        point.unit,
        _places(point.table, point.address, size),
        point.format,
        is_cut=size < point.size,
    )


def _of_bindings(bindings: Sequence[Binding], index: int) -> Iterator[Register]:
    """The motor's, with the numbers first; for an index of -1, the gateway's own."""
    for binding in sorted(bindings, key=lambda each: each.signal not in _QUANTITY_UNITS):
        if index in binding.motors or (index < 0 and not binding.motors):
            address = binding.address_of(max(index, 0))
            place = reference_of(binding.table, address)
            yield Register(
                place if binding.bit is None else f"{place}.{binding.bit}",
                binding.signal,
                _QUANTITY_UNITS.get(binding.signal, ""),
                _places(binding.table, address, binding.format.words),
                binding.format,
                binding.bit,
            )


def _places(table: str, address: int, count: int) -> list[str]:
    return [f"{table}:{address + offset}" for offset in range(count)]
