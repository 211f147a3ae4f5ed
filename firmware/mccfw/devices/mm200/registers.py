"""The relay's map as its code sees it: addresses and setpoints by name."""

from array import array

from mccfw.compat import TYPE_CHECKING, const
from mccfw.devices.map_file import MapFile
from mccfw.kernels import copy
from mccfw.protocols.modbus.image import HOLDING_REGISTERS, INPUT_REGISTERS, Table

# The setpoints that the code reaches in the table itself.
ADDRESSED = (
    "slave_address", "rs485_baud_rate", "motor_fla", "high_speed_fla", "calibration_date",
    "command_function", "command_operation", "user_map", "profibus_address",
    "comms_security", "passcode_1", "passcode_2", "passcode_entry",
    "devicenet_mac_id", "devicenet_baud_rate",
)  # fmt: skip

# How the host packs a setpoint's address with its OFF value, or with 0 if it has none.
OFF_SHIFT = const(12)
ADDRESS_MASK = const((1 << OFF_SHIFT) - 1)


class ByRegister:
    """An attribute for each register. Setpoints are raw, and None when they are OFF."""

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> int: ...


class RelayMap(MapFile):
    """The MM200's compiled register map. All of a bench's relays share one.

    Setpoints have no gaps, because reserved ones can be written. Actual values are nearly all
    gaps, so they are packed into cells, after a cell of zeros.
    """

    def __init__(self, path: str, header: dict) -> None:
        super().__init__(path, header)
        options = self.options
        self.steps = [tuple(step) for step in options["steps"]]  # address, lowest, step
        self.cells = bytearray(options["input_extent"])  # by address
        for address, first, end in self.layouts[INPUT_REGISTERS].spans():
            self.cells[address : address + end - first] = bytes(range(first + 1, end + 1))
        self.at = _numbers(options["addresses"])
        self.cell_of = _numbers({name: self.cells[self.anchors[name]] for name in self.anchors})
        places = options["setpoints"]  # each one's address and OFF value
        by_address = [(places[name] & ADDRESS_MASK, name) for name in _numbers(places).__dict__]
        self._names = [name for _, name in sorted(by_address)]
        self._off_values = array("H", [places[name] >> OFF_SHIFT for name in self._names])
        self._runs = _runs([places[name] & ADDRESS_MASK for name in self._names])
        self._snapshot = bytearray(2 * len(places))
        self.anchors = self.options = {}
        factory = Table(self.layouts[HOLDING_REGISTERS], self.initial_values(HOLDING_REGISTERS))
        self.new_setpoints = _new_setpoints_class()
        self.read_setpoints(factory, self.new_setpoints)

    def new_actuals(self) -> bytearray:
        """One relay's actual values, packed into cells and at their initial values."""
        return bytearray(2) + self.initial_values(INPUT_REGISTERS)

    def read_setpoints(self, table: Table, into: "ByRegister | type[ByRegister]") -> bool:
        """Copy the setpoints from a table into attributes. Returns whether any has changed."""
        data, changed = self._snapshot, False
        writes = -1
        while writes != table.writes:  # again if a master's write cut in
            writes = table.writes
            self._pack(table.data)
        for index, name in enumerate(self._names):
            value = data[2 * index] << 8 | data[2 * index + 1]
            value = None if value and value == self._off_values[index] else value
            if value != getattr(into, name, -1):
                setattr(into, name, value)
                changed = True
        return changed

    def _pack(self, setpoints: bytearray) -> None:
        runs, to = self._runs, 0
        for at in range(0, len(runs), 2):
            copy(self._snapshot, to, setpoints, runs[at], runs[at + 1])
            to += runs[at + 1]


def _new_setpoints_class() -> "type[ByRegister]":
    class Setpoints(ByRegister):
        """The class has the factory's, so a relay takes heap only for those that differ."""

    return Setpoints


def _runs(addresses: "list[int]") -> "array[int]":
    """The offset and the size, in bytes, of each unbroken run."""
    runs: list[int] = []
    for address in addresses:
        if runs and runs[-2] + runs[-1] == 2 * address:
            runs[-1] += 2
        else:
            runs += [2 * address, 2]
    return array("H", runs)


def _numbers(values: "dict[str, int]") -> ByRegister:
    """Attributes' names are interned, so that these copies of them can be freed."""
    numbers = ByRegister()
    for name in values:
        setattr(numbers, name, values[name])
    return numbers
