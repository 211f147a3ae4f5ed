"""Any Modbus device, by the names in its map."""

from collections.abc import Sequence
from pathlib import Path

from mccsim.errors import nearest
from mccsim.maps.points import Point, Reading, reading
from mccsim.maps.reader import read_map
from mccsim.protocols.line import Line
from mccsim.protocols.modbus.master import ModbusMaster
from mccsim.system.text import type_in

_LONGEST_READ = 125
_LONGEST_WRITE = 60


class MapDevice:
    """`meter["voltage"]` or `meter.voltage` reads a row, and assigning to either writes it."""

    master: ModbusMaster
    points: dict[str, Point]

    def __init__(
        self, line: Line, address: int, register_map: Path | str | Sequence[Point]
    ) -> None:
        given = isinstance(register_map, Path | str)
        points = read_map(Path(register_map)) if given else register_map
        vars(self)["master"] = ModbusMaster(line, address)
        vars(self)["points"] = {point.name: point for point in points if point.name}

    def __getitem__(self, name: str) -> Reading:
        point, words = self._point(name), []
        for at in range(0, point.size, _LONGEST_READ):
            count = min(_LONGEST_READ, point.size - at)
            words += self.master.read_at(point.table, point.address + at, count)
        return reading(point.format, words)

    def __setitem__(self, name: str, value: Reading) -> None:
        point = self._point(name)
        values = value if isinstance(value, list) else [value]
        try:
            words = [w for each in values for w in point.format.parse(type_in(each), point.size)]
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
        if len(words) > point.size:
            raise ValueError(f"{name} has room for {point.size // point.format.words} value(s)")
        for at in range(0, len(words), _LONGEST_WRITE):
            part = words[at : at + _LONGEST_WRITE]
            self.master.write_at(
                point.table, point.address + at, part if point.size > 1 else part[0]
            )

    def __getattr__(self, name: str) -> Reading:
        self._check(name, AttributeError)
        return self[name]

    def __setattr__(self, name: str, value: Reading) -> None:
        self._check(name, AttributeError)
        self[name] = value

    def _point(self, name: str) -> Point:
        self._check(name, KeyError)
        return self.points[name]

    def _check(self, name: str, error: type[Exception]) -> None:
        points = vars(self).get("points", {})
        if name not in points:
            raise error(f"the map has no '{name}'; {nearest(name, points, 'see `mccsim devices`')}")
