"""What a unit's registers and bits are called, and what their values mean."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from mccsim.maps.points import Format, Point, Reading, reading, reference_of
from mccsim.protocols.layout import Unit, UnitDecoder


@dataclass(frozen=True)
class NamedValue:
    """A value that was read or written, with its register's name and unit."""

    name: str
    value: Reading
    unit: str = ""


class Names(UnitDecoder):
    """The names of a Modbus unit's registers. A product adds which writes are commands."""

    def __init__(self, unit: Unit | None) -> None:
        self._points: dict[tuple[str, int], Point] = {}
        self._bits: dict[tuple[str, int], dict[int, str]] = defaultdict(dict)  # within registers
        for point in unit.points if unit else ():
            if point.name:
                self._points[point.table, point.address] = point
        for binding in unit.bindings if unit else ():
            for index in binding.motors or range(1):
                name = (f"motor{index + 1}." if binding.motors else "") + binding.signal
                place, words = (binding.table, binding.address_of(index)), binding.format.words
                if binding.bit is None:
                    self._points.setdefault(
                        place, Point(*place, (0,) * words, binding.format, name)
                    )
                else:
                    self._bits[place][binding.bit] = name

    def span(self, table: str, address: int, count: int) -> str:
        def name(at: int) -> str:
            point = self._points.get((table, at))
            return reference_of(table, at) + (f" ({point.name})" if point else "")

        return name(address) if count == 1 else f"{count} from {name(address)}"

    def values(self, table: str, address: int, words: Sequence[int]) -> Iterator[NamedValue]:
        at = 0
        while at < len(words):
            place = table, address + at
            point = self._points.get(place)
            size = min(point.size, len(words) - at) if point else 1
            if point and size % point.format.words == 0:
                yield NamedValue(
                    point.name, reading(point.format, list(words[at : at + size])), point.unit
                )
            elif place in self._bits:
                bits = self._bits[place].items()
                yield from (NamedValue(name, bool(words[at] >> bit & 1)) for bit, name in bits)
            else:
                size = 1
                yield NamedValue(reference_of(*place), reading(Format(), [words[at]]))
            at += size

    def operation(self, address: int) -> str | None:
        """What function 5 does at this address, if it is not a coil."""
        return None

    def commands(self, written: NamedValue) -> list[str] | None:
        """The commands that a write gives, or None if it is a write of a setting."""
        return None
