"""A Modbus device whose map's rows the control channel reaches by name."""

from struct import pack, unpack

from mccfw.compat import TYPE_CHECKING, const
from mccfw.devices.base import Device
from mccfw.devices.map_file import TABLE_NAMES, MapFile
from mccfw.protocols.modbus.image import INPUT_REGISTERS
from mccfw.signals import Integer, no_such_signal

if TYPE_CHECKING:
    from mccfw.devices.base import BusContext

_NAMES_LISTED = const(200)  # the list has to fit in a board's heap
_WORD = Integer("", 0, 0xFFFF)
_BIT = Integer("", 0, 1)


class MappedDevice(Device):
    """A Modbus device whose map's rows can be read and set by name, like signals.

    Rows cross the control channel as raw words. A board's floats are too short to scale a 32-bit
    value, so `get` sends along what the host needs to do that.
    """

    MAP = MapFile

    def __init__(self, name: str, address: int, context: "BusContext", map_file: MapFile) -> None:
        super().__init__(name, address, context, map_file)
        self._map = map_file

    def signal_names(self) -> "list[str]":
        return super().signal_names() + self._map.names(_NAMES_LISTED)

    def get(self, name: str) -> object:
        if name in self.SIGNALS:
            return super().get(name)
        point = self._point(name)
        index, address, size = TABLE_NAMES.index(point["table"]), point["address"], point["size"]
        if index < INPUT_REGISTERS:
            table = self.unit.tables[index]
            point["words"] = [table.fetch_bit(address + offset) for offset in range(size)]
        else:
            point["words"] = list(unpack(f">{size}H", self._fetch(index, address, size)))
        return point

    def set(self, name: str, value: object) -> None:
        if name in self.SIGNALS:
            self.store(name, self.SIGNALS[name].parse(name, value))
            return
        point = self._point(name)
        index, address, size = TABLE_NAMES.index(point["table"]), point["address"], point["size"]
        if not isinstance(value, list) or not value or size % len(value):
            raise ValueError(f"{name} takes a list of {size} raw values, or a part to repeat")
        words = [(_BIT if index < INPUT_REGISTERS else _WORD).parse(name, word) for word in value]
        if index < INPUT_REGISTERS:
            for offset in range(size):
                self.unit.tables[index].publish_bit(address + offset, words[offset % len(words)])
        else:
            self._put(name, index, address, pack(f">{len(words)}H", *words) * (size // len(words)))

    def _fetch(self, table: int, address: int, count: int) -> bytearray:
        return self.unit.tables[table].fetch(address, count)

    def _put(self, name: str, table: int, address: int, words: bytes) -> None:
        self.unit.tables[table].publish(address, words)

    def _point(self, name: str) -> dict:
        table, _, address = name.partition(":")
        if table in TABLE_NAMES and address.isdigit():
            return {"table": table, "address": int(address), "size": 1}
        point = self._map.point(name)
        if point is None:
            raise no_such_signal(self.name, name)
        if "error" in point:
            raise ValueError(point["error"])
        return point
