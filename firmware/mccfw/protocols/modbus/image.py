"""The process image: a unit's four tables, kept in wire order so that a read is a copy.

A table's values lie side by side in cells, whatever the gaps between their addresses.
"""

from array import array

from mccfw.compat import TYPE_CHECKING, const, disable_irq, enable_irq
from mccfw.kernels import any_flag, copy, within_limits
from mccfw.kernels.tables import LIMITED, NO_WRITE, RULE_WORDS
from mccfw.protocols.modbus.refusals import (
    NO_SUCH_ADDRESS,
    NOT_READABLE,
    NOT_WRITABLE,
    OUT_OF_RANGE,
    PAST_THE_END,
)

if TYPE_CHECKING:
    from collections.abc import Iterator

    from mccfw.line import Buffer

# A unit's tables, in order. The first two hold bits.
COILS = const(0)
DISCRETE_INPUTS = const(1)
INPUT_REGISTERS = const(2)
HOLDING_REGISTERS = const(3)


class Layout:
    """Which addresses a table has and what each permits. Units with one map share it.

    `runs` holds the first address and first cell of each unbroken run of addresses, in order.
    `marks` holds each cell's rule number, and is empty if no cell is restricted.
    """

    def __init__(
        self, cells: int, runs: "array[int]", rules: "array[int]", marks: "array[int]"
    ) -> None:
        self.cells = cells
        self.runs = runs
        self._runs_size = len(runs)
        self.rules = rules
        self.marks = marks
        self.wide = len(rules) > 256 * RULE_WORDS
        self.flags = 0
        for rule in range(0, len(rules), RULE_WORDS):
            self.flags |= rules[rule]

    def find(self, address: int, count: int, forbidden: int) -> int:
        """The first cell of `count` addresses, none of them marked `forbidden`; or a refusal."""
        runs = self.runs
        low = 0
        size = high = self._runs_size
        while low < high:
            middle = (low + high) >> 2 << 1
            if runs[middle] <= address:
                low = middle + 2
            else:
                high = middle
        if not low:
            return NO_SUCH_ADDRESS
        cell = runs[low - 1] + address - runs[low - 2]
        end = runs[low + 1] if low < size else self.cells
        if cell + count > end:
            return PAST_THE_END if cell < end else NO_SUCH_ADDRESS
        forbidden &= self.flags
        if forbidden and any_flag(self.marks, self.wide, self.rules, cell, count, forbidden):
            return NOT_WRITABLE if forbidden == NO_WRITE else NOT_READABLE
        return cell

    def spans(self) -> "Iterator[tuple[int, int, int]]":
        """Each run's first address, its first cell, and the cell after its last."""
        runs = self.runs
        for at in range(0, len(runs), 2):
            yield runs[at], runs[at + 1], runs[at + 3] if at + 2 < len(runs) else self.cells


NO_LAYOUT = Layout(0, array("H"), array("H"), array("B"))


class Table:
    """The values of one of a unit's four Modbus tables, in wire order."""

    def __init__(self, layout: Layout, data: bytearray) -> None:
        self.layout = layout
        self.data = data
        self.writes = 0  # changes with every write of registers

    def write_registers(
        self, cell: int, count: int, source: "Buffer", start: int, scratch: bytearray
    ) -> int:
        """Store all of the values and return 0, or none of them and return a refusal."""
        layout, data = self.layout, self.data
        limited = layout.flags & LIMITED
        # A write may cover half of a long value, so it is judged in place and undone if need be.
        # Nothing else runs in between.
        if limited:
            copy(scratch, 0, data, 2 * cell, 2 * count)
        copy(data, 2 * cell, source, start, 2 * count)
        if limited and not within_limits(
            layout.marks, layout.wide, layout.rules, cell, count, data
        ):
            copy(data, 2 * cell, scratch, 0, 2 * count)
            return OUT_OF_RANGE
        self.writes = (self.writes + 1) & 0xFFFFFF
        return 0

    # The rest is for the main loop. Interrupts are off while it touches the image, so neither
    # it nor a master ever sees half of what the other wrote. Nothing branches meanwhile, because
    # a branch is where Ctrl-C is raised.

    def publish(self, address: int, words: "Buffer") -> None:
        """Write registers from the main loop, so that a master sees all of them or none."""
        cell = self._cell(address, len(words) // 2)
        state = disable_irq()
        copy(self.data, 2 * cell, words, 0, len(words))
        self.writes = (self.writes + 1) & 0xFFFFFF
        enable_irq(state)

    def snapshot(self, into: bytearray) -> None:
        """Copy the whole table.

        That takes too long to keep interrupts off, so it is copied again if a write cut in.
        """
        writes = -1
        while writes != self.writes:
            writes = self.writes
            into[: len(self.data)] = self.data

    def allows(self, cell: int, count: int) -> bool:
        """Whether what the cells hold is within their limits."""
        layout = self.layout
        return not layout.flags & LIMITED or within_limits(
            layout.marks, layout.wide, layout.rules, cell, count, self.data
        )

    def fetch(self, address: int, count: int) -> bytearray:
        """Read registers from the main loop, as bytes in wire order."""
        cell = self._cell(address, count)
        words = bytearray(2 * count)
        state = disable_irq()
        copy(words, 0, self.data, 2 * cell, 2 * count)
        enable_irq(state)
        return words

    def publish_bit(self, address: int, on: bool) -> None:
        """Write a coil or a discrete input from the main loop."""
        cell = self._cell(address, 1)
        at, mask = cell >> 3, 1 << (cell & 7)
        state = disable_irq()
        self.data[at] = self.data[at] | mask if on else self.data[at] & ~mask
        enable_irq(state)

    def fetch_bit(self, address: int) -> int:
        """Read a coil or a discrete input."""
        cell = self._cell(address, 1)
        return self.data[cell >> 3] >> (cell & 7) & 1

    def _cell(self, address: int, count: int) -> int:
        cell = self.layout.find(address, count, 0)
        if cell < 0:
            raise ValueError(f"the map has no address {address}")
        return cell


NO_TABLE = Table(NO_LAYOUT, bytearray())
