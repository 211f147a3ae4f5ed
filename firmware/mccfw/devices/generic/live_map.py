"""A user's register map in which some rows move by themselves."""

from math import pi, sin
from struct import pack

from mccfw.compat import TYPE_CHECKING, const
from mccfw.devices.generic.register_map import RegisterMap
from mccfw.devices.map_file import TABLE_NAMES
from mccfw.protocols.modbus.image import HOLDING_REGISTERS, INPUT_REGISTERS

if TYPE_CHECKING:
    from mccfw.devices.base import BusContext
    from mccfw.devices.map_file import MapFile
    from mccfw.signals import Value

BINDINGS = "bindings"  # its setting from the bench

RAMP = "ramp"
SINE = "sine"
NOISE = "noise"
WAVES = (RAMP, SINE, NOISE)

# Places in a binding, as the host's `Binding.compiled` gives it.
_TABLE = const(0)
_ADDRESS = const(1)
_CODING = const(2)
_KIND = const(3)
_DETAILS = const(4)

_NOISE_STATES = const(65537)


class BoundRow:
    """A row of a register map whose value comes from a binding, such as a sine wave."""

    def __init__(self, binding: "list[Value]") -> None:
        self.table, self.address = TABLE_NAMES.index(binding[_TABLE]), binding[_ADDRESS]
        self._format, self._words_reversed, self._scale, self._low, self._high = binding[_CODING]
        self.kind, self.details = binding[_KIND], binding[_DETAILS:]
        self.phase_ms = 0
        self.shown = b""

    def encode(self, value: float) -> bytes:
        """The row's bytes for a value, which is first held within the row's limits."""
        raw = value if self._scale == 1 else value / self._scale  # bits must not become a float
        raw = max(self._low, min(raw, self._high))
        data = pack(self._format, raw if self._format[1] in "fd" else min(round(raw), self._high))
        if not self._words_reversed:
            return data
        return b"".join([data[at - 2 : at] for at in range(len(data), 0, -2)])

    def has_low_byte_first(self) -> bool:
        """Whether the bytes of each register are swapped."""
        return self._format[0] == "<"

    def size(self) -> int:
        """How many registers the row takes."""
        return len(self.encode(0)) // 2


class LiveMap(RegisterMap):
    """A register map in which some rows follow a ramp, a sine wave or noise."""

    def __init__(self, name: str, address: int, context: "BusContext", map_file: "MapFile") -> None:
        super().__init__(name, address, context, map_file)
        self._rows: list[BoundRow] = []
        self._own_writes = 0
        self._noise = 1 + 257 * address  # so that each unit has its own, the same in every run

    def assign(self, name: str, value: "Value") -> None:
        if name != BINDINGS:
            super().assign(name, value)
            return
        rows = [BoundRow(binding) for binding in value]
        held = [row for row in rows if row.table == HOLDING_REGISTERS]
        self._volatile = tuple([row.address + n for row in held for n in range(row.size())])
        self._bind(rows)

    def boot(self) -> None:
        self.advance(0)

    def step(self, ms: int) -> "int | None":
        self.advance(ms)

    def advance(self, ms: int) -> None:
        self._refresh_rows(self._rows, ms)

    def power_changed(self) -> None:
        super().power_changed()
        for row in self._rows:
            row.shown = b""
        self._refresh_rows(self._rows, 0)

    def revision(self) -> int:
        """Counts only a master's writes: a value that moves by itself is no reason to save."""
        return (super().revision() - self._own_writes) & 0xFFFFFF

    def _bind(self, rows: "list[BoundRow]") -> None:
        self._rows = rows

    def _refresh_rows(self, rows: "list[BoundRow]", ms: int) -> None:
        for row in rows:
            data = row.encode(self._value(row, ms))
            if data != row.shown:
                self._show(row, data)

    def _show(self, row: BoundRow, data: bytes) -> None:
        row.shown, table = data, self.unit.tables[row.table]
        if row.table < INPUT_REGISTERS:
            table.publish_bit(row.address, any(data))
            return
        table.publish(row.address, data)
        if row.table == HOLDING_REGISTERS:
            self._own_writes = (self._own_writes + 1) & 0xFFFFFF

    def _value(self, row: BoundRow, ms: int) -> float:
        low, high, period_ms = row.details
        row.phase_ms = (row.phase_ms + ms) % period_ms
        fraction = row.phase_ms / period_ms
        if row.kind == SINE:
            fraction = (1 + sin(2 * pi * fraction)) / 2
        elif row.kind == NOISE:
            self._noise = self._noise * 14013 % _NOISE_STATES  # within a board's small integers
            fraction = self._noise / _NOISE_STATES
        return low + (high - low) * fraction


DEVICE = LiveMap
