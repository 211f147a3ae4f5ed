"""A unit's holding registers as stored records: only the runs that the bench did not give."""

from binascii import hexlify, unhexlify

from mccfw.compat import TYPE_CHECKING, const
from mccfw.protocols.modbus.image import HOLDING_REGISTERS

if TYPE_CHECKING:
    from collections.abc import Iterator

    from mccfw.devices.base import Record
    from mccfw.devices.map_file import MapFile
    from mccfw.protocols.modbus.image import Table

SECTION = "holding"

_CHUNK = const(32)  # registers that are compared at once


class Retention:
    """Stores and restores the holding registers that differ from the bench's settings.

    Make it once the bench's settings are in the table. `volatile` addresses are not kept.
    """

    def __init__(self, table: "Table", map_file: "MapFile", volatile: "tuple[int, ...]") -> None:
        self._table = table
        self._map = map_file
        self._volatile = tuple(table.layout.find(address, 1, 0) for address in volatile)
        # Heap is short, so the bench's settings are themselves kept as differences, from the file.
        self._commissioned: tuple[tuple[int, bytes], ...] = ()
        self._commissioned = tuple(self._differences())

    def records(self) -> "Iterator[Record]":
        """A record for each run of registers that differs."""
        for address, words in self._differences():
            yield SECTION, address, hexlify(words).decode()

    def restore(self, records: "list[Record]") -> bool:
        """Write stored records into the table. Returns whether all of them were accepted."""
        table = self._table
        accepted = True
        for record in records:
            accepted = self._restore(*record) and accepted
        # Limits come last, since a long value can be split between two records.
        if not table.allows(0, table.layout.cells):
            refused = [cell for cell in range(table.layout.cells) if not table.allows(cell, 1)]
            baseline = self._baseline()
            for cell in refused:
                table.data[2 * cell : 2 * cell + 2] = baseline[2 * cell : 2 * cell + 2]
            return False
        return accepted

    def _restore(self, section: object, address: object, text: object) -> bool:
        if not (section == SECTION and isinstance(address, int) and isinstance(text, str)):
            return False
        try:
            words = unhexlify(text)
        except ValueError:
            return False
        accepted = not len(words) & 1
        for offset in range(len(words) // 2):
            at = 2 * self._table.layout.find(address + offset, 1, 0)
            if at < 0:
                accepted = False
            else:
                self._table.data[at : at + 2] = words[2 * offset : 2 * offset + 2]
        return accepted

    def _baseline(self) -> bytearray:
        data = self._map.initial_values(HOLDING_REGISTERS)
        for address, words in self._commissioned:
            at = 2 * self._table.layout.find(address, 1, 0)
            data[at : at + len(words)] = words
        return data

    def _differences(self) -> "list[tuple[int, bytes]]":
        """A copy of the table would take much of a small heap, so it is made only if need be."""
        table, baseline = self._table, self._baseline()
        writes = table.writes
        found = list(self._compare(table.data, baseline))
        if writes == table.writes:
            return found
        present = bytearray(len(baseline))
        table.snapshot(present)
        return list(self._compare(present, baseline))

    def _compare(self, present: bytearray, baseline: bytearray) -> "Iterator[tuple[int, bytes]]":
        for cell in self._volatile:
            baseline[2 * cell : 2 * cell + 2] = present[2 * cell : 2 * cell + 2]
        if present == baseline:
            return
        joins, done = self._map.holding_joins(), 0
        for address, first, end in self._table.layout.spans():
            for cell in range(first, end, _CHUNK):
                for start, stop in _differing(present, baseline, cell, min(cell + _CHUNK, end)):
                    # A value is kept whole, or a later edit to the bench would change half of it.
                    while _is_set(joins, start):
                        start -= 1
                    while _is_set(joins, stop):
                        stop += 1
                    start, done = max(start, done), stop
                    if start < stop:
                        yield address + start - first, bytes(present[2 * start : 2 * stop])


def _is_set(bits: bytes, bit: int) -> int:
    return bits[bit >> 3] >> (bit & 7) & 1


def _differing(
    one: bytearray, other: bytearray, start: int, stop: int
) -> "Iterator[tuple[int, int]]":
    """The first cell of each run that differs, and the cell after its last."""
    if one[2 * start : 2 * stop] == other[2 * start : 2 * stop]:
        return
    for cell in range(start, stop + 1):
        at = 2 * cell
        if cell == stop or (one[at] == other[at] and one[at + 1] == other[at + 1]):
            if start < cell:
                yield start, cell
            start = cell + 1
