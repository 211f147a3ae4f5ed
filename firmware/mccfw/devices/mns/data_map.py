"""A gateway's data map, as the host has compiled it, and the tables that it lays out.

A motor's values are packed into a record, which a plan spreads over the tables: a list of moves
for each. Motors that are laid out alike share a plan.
"""

from array import array
from struct import pack_into

from mccfw.compat import TYPE_CHECKING, const, disable_irq, enable_irq, min
from mccfw.devices.mns.m10x import DRIFTS, QUANTITIES
from mccfw.kernels import copy
from mccfw.kernels.moves import scatter

if TYPE_CHECKING:
    from mccfw.devices.mns.m10x import M10x

# A record holds the motor's index, its status bits, then its numbers.
STATUS_AT = const(1)
NUMBERS_AT = const(5)

# What a command register does. The motor's index is in the low byte.
COMMAND = const(0x100)
BIT_COMMANDS = const(0x200)
CHANGE_OVER = const(0x300)

LONGEST_FRESH_MS = const(60_000)

_MAX_READ_BITS = const(2000)
_MAX_READ_REGISTERS = const(125)


class RecordField:
    """One number in a motor's record, such as its current. A float has no `highest`."""

    def __init__(
        self, name: str, layout: str, at: int, factor: float, highest: "int | None"
    ) -> None:
        self.read = QUANTITIES[name]
        self.drift = DRIFTS.get(name)
        self.layout = layout
        self.at = at
        self.factor = factor
        self.highest = highest

    def pack(self, motor: "M10x", record: bytearray) -> int:
        """Put the motor's value into its record. Returns for how many ms it stays right."""
        exact = value = self.read(motor) * self.factor
        if self.highest:
            value = min(round(exact), self.highest)
        pack_into(self.layout, record, self.at, value)
        rate = self.drift(motor) * self.factor if self.drift else 0
        if not rate:
            return LONGEST_FRESH_MS
        if not self.highest:
            return 0
        next_count = round(exact) + (0.5 if rate > 0 else -0.5)
        return int(min((next_count - exact) / rate, LONGEST_FRESH_MS))


class DataMap:
    """A compiled data map: where each motor's values and commands are in the Modbus tables."""

    def __init__(self, path: str, header: dict) -> None:
        self.used: list[int] = header["used"]  # by table: the address after the last in use
        self.role_bits: list[int] = header["role_bits"]  # primary and redundancy error, if mapped
        self.record_bytes: int = header["record_bytes"]
        self.fields = [RecordField(*field) for field in header["fields"]]
        with open(path + ".bin", "rb") as file:
            sections = [array(code, file.read(size)) for code, size in header["sections"]]
        self.moves, self.plan_of_motor = sections[:2]
        # The command registers' addresses in order, what each does, and a bit for each address.
        self.command_addresses, self.command_roles, self.command_marks = sections[2:]
        self._images: dict[str, ProcessImage] = {}

    def image_for(self, gateway: str) -> "ProcessImage":
        """A blank process image for a gateway.

        The same one is used again after a reset, when the heap may have no gap so large.
        """
        if gateway in self._images:
            self._images[gateway].clear()
        else:
            self._images[gateway] = ProcessImage(self)
        return self._images[gateway]

    def first_command(self, address: int) -> int:
        """The position of the first command register at or after an address."""
        low, high = 0, len(self.command_addresses)
        while low < high:
            middle = (low + high) // 2
            if self.command_addresses[middle] < address:
                low = middle + 1
            else:
                high = middle
        return low


class ProcessImage:
    """The Modbus tables that a gateway, or a redundant pair, serves.

    Each table runs on in zeros for one longest read, which stands for every address beyond.
    """

    def __init__(self, data_map: DataMap) -> None:
        _, bits, inputs, holding = data_map.used
        self.bits = bytearray((bits + _MAX_READ_BITS + 7) // 8)
        self.inputs = bytearray(2 * (inputs + _MAX_READ_REGISTERS))
        self.holding = bytearray(2 * (holding + _MAX_READ_REGISTERS))
        self._fields, self._moves = data_map.fields, data_map.moves
        self._plan_of_motor = data_map.plan_of_motor
        self._record = bytearray(data_map.record_bytes)

    def clear(self) -> None:
        """Set every table to zeros."""
        zeros = bytes(256)
        for table in (self.bits, self.inputs, self.holding):
            for at in range(0, len(table), len(zeros)):
                copy(table, at, zeros, 0, min(len(zeros), len(table) - at))

    def show(self, motor: "M10x") -> int:
        """Publish a motor's values. Returns for how many ms time alone will change none."""
        pack_into("<BL", self._record, 0, motor.index, motor.status())
        fresh_ms = LONGEST_FRESH_MS
        for field in self._fields:
            fresh_ms = min(fresh_ms, field.pack(motor, self._record))
        self._spread(self._record)
        return fresh_ms

    def hide(self, motor: "M10x") -> None:
        """Publish zeros for a motor that the gateway cannot reach."""
        blank = bytearray(len(self._record))
        blank[0] = motor.index
        self._spread(blank)

    def _spread(self, record: bytearray) -> None:
        plan = self._scatter(self.bits, self._plan_of_motor[record[0]], record)
        plan = self._scatter(self.inputs, plan, record)
        self._scatter(self.holding, plan, record)

    def _scatter(self, table: bytearray, plan: int, record: bytearray) -> int:
        """With interrupts off, so that a master sees all of a motor's change or none of it."""
        state = disable_irq()
        plan = scatter(table, self._moves, plan, record)
        enable_irq(state)
        return plan
