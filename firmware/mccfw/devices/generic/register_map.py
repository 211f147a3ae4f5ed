"""A user's register map as a Modbus device."""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.devices.mapped import MappedDevice
from mccfw.devices.retention import Retention
from mccfw.protocols.modbus import data_access, diagnostics, refusals
from mccfw.protocols.modbus.image import COILS, HOLDING_REGISTERS
from mccfw.protocols.modbus.unit import Unit
from mccfw.signals import Integer, Signal

if TYPE_CHECKING:
    from collections.abc import Iterable

    from mccfw.devices.base import BusContext, Record
    from mccfw.devices.map_file import MapFile

_PRODUCT_CODE = const(1)  # an object of Read Device Identification

FUNCTIONS = dict(data_access.FUNCTIONS)
FUNCTIONS.update(diagnostics.FUNCTIONS)


class RegisterMap(MappedDevice):
    """A Modbus device that serves the rows of a map, and has no behaviour of its own."""

    SIGNALS: "dict[str, Signal]" = {"exception_status": Integer("unit", 0, 255)}

    UNIT: "type[Unit]" = Unit

    _retention: "Retention | None" = None
    _volatile: "tuple[int, ...]" = ()  # holding registers that are not stored

    def __init__(self, name: str, address: int, context: "BusContext", map_file: "MapFile") -> None:
        super().__init__(name, address, context, map_file)
        options = map_file.options
        functions, codes = FUNCTIONS, refusals.STANDARD_CODES
        if "functions" in options:
            functions = {number: FUNCTIONS[number] for number in options["functions"]}
        if "codes" in options:
            codes = dict(codes)
            codes.update(dict(options["codes"]))
        self.unit = unit = self.UNIT(address, map_file.new_tables(), functions, codes)
        unit.takes_broadcasts = options["broadcast"]
        unit.identity = {number: text.encode() for number, text in options["identity"]}
        unit.server_id = unit.identity[_PRODUCT_CODE]

    def power_changed(self) -> None:
        self.unit.listen_only = False
        if self.powered:  # it is not yet back on the bus
            for table in (COILS,) if self._map.options["retain"] else (COILS, HOLDING_REGISTERS):
                self.unit.tables[table].data = self._map.initial_values(table)

    def restore(self, records: "list[Record]") -> bool:
        if not self._map.options["retain"]:
            return not records
        self._retention = Retention(self.unit.tables[HOLDING_REGISTERS], self._map, self._volatile)
        return self._retention.restore(records)

    def records(self) -> "Iterable[Record]":
        return self._retention.records() if self._retention else ()

    def revision(self) -> int:
        return self.unit.tables[HOLDING_REGISTERS].writes


DEVICE = RegisterMap
