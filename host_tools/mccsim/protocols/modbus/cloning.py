"""Learns a Modbus device's addresses and present values, by reading alone."""

import csv
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from typing import TextIO

from mccsim.errors import BusError, RefusedError
from mccsim.maps.points import BIT_TABLES

# Takes a table, an address and a count.
Read = Callable[[str, int, int], list[int]]
Cell = tuple[str, int, int]  # its table, its address and its value

_ILLEGAL_FUNCTION = 1
_NOT_ABOUT_THE_ADDRESS = (5, 6, 10, 11)  # it is busy, or a gateway cannot reach it
_ATTEMPTS = 3
_MOST_BITS, _MOST_REGISTERS = 2000, 125


def explore(read: Read, table: str, addresses: range) -> Iterator[Cell]:
    """Takes long strides where there are values, and single steps where there are none."""
    most = _MOST_BITS if table in BIT_TABLES else _MOST_REGISTERS
    address, stride = addresses.start, most
    while address < addresses.stop:
        left = addresses.stop - address
        # Some devices refuse half of a 32-bit value, so 2 is tried after 1.
        counts = [min(stride, left), 1, *([2] if left > 1 and table not in BIT_TABLES else [])]
        values: list[int] | None = []
        for count in dict.fromkeys(counts):
            if (values := _try(read, table, address, count)) != []:
                break
        if values is None:
            return
        yield from ((table, address + offset, value) for offset, value in enumerate(values))
        address += len(values) or 1
        stride = min(2 * len(values), most) or 1


def _try(read: Read, table: str, address: int, count: int, attempt: int = 1) -> list[int] | None:
    """Nothing if they are refused, and None if the device lacks the table."""
    try:
        return read(table, address, count)
    except (RefusedError, BusError) as error:
        if isinstance(error, RefusedError) and error.code not in _NOT_ABOUT_THE_ADDRESS:
            return None if error.code == _ILLEGAL_FUNCTION else []
        if attempt == _ATTEMPTS:
            raise
    return _try(read, table, address, count, attempt + 1)


def write_map(found: Iterable[Cell], file: TextIO) -> None:
    """Neighbours with the same value share a row."""
    writer = csv.writer(file)
    writer.writerow(("table", "address", "name", "words", "default"))
    runs = groupby(enumerate(sorted(found)), lambda e: (e[1][0], e[1][1] - e[0], e[1][2]))
    for _, run in runs:
        (table, address, value), *rest = (cell for _, cell in run)
        writer.writerow((table, address, "", 1 + len(rest) if rest else "", value))
