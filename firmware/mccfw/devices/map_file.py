"""Reads a register map that the host has checked and compiled.

The binary file holds the four tables' runs, rules and marks, their initial values, then joins.
Names stay in a text file beside it, so that they cost no heap.
"""

import json
from array import array

from mccfw.protocols.modbus.image import INPUT_REGISTERS, NO_LAYOUT, NO_TABLE, Layout, Table

TABLE_NAMES: "tuple[str, ...]" = ("coil", "discrete", "input", "holding")


class MapFile:
    """A compiled register map. All the devices that use one map share this object."""

    def __init__(self, path: str, header: dict) -> None:
        self.anchors: dict[str, int] = header["anchors"]  # addresses that a built-in device needs
        self.options: dict = header["options"]
        self._path = path
        self.layouts: list[Layout] = []
        with open(path + ".bin", "rb") as file:
            for cells, runs, rules, marks in header["tables"]:
                if not cells:
                    self.layouts.append(NO_LAYOUT)
                    continue
                arrays = [array("H", file.read(size)) for size in (runs, rules)]
                arrays.append(array("H" if marks > cells else "B", file.read(marks)))
                self.layouts.append(Layout(cells, *arrays))
            self._values_at = file.tell()

    def new_tables(self) -> "list[Table]":
        """One device's four Modbus tables, holding their initial values."""
        return [
            Table(layout, self.initial_values(index)) if layout.cells else NO_TABLE
            for index, layout in enumerate(self.layouts)
        ]

    def initial_values(self, table: int) -> bytearray:
        """Read one table's initial values from the file."""
        data = bytearray(self._size(table))
        with open(self._path + ".bin", "rb") as file:
            file.seek(self._values_at + sum(map(self._size, range(table))))
            file.readinto(data)
        return data

    def holding_joins(self) -> bytes:
        """A bit for each holding register, and one more: whether it continues a longer value."""
        with open(self._path + ".bin", "rb") as file:
            file.seek(self._values_at + sum(map(self._size, range(len(self.layouts)))))
            return file.read()

    def point(self, name: str) -> "dict | None":
        """What the map says of a named value: its table, address, size, type and scale."""
        prefix = name.encode() + b"\t"
        with open(self._path + ".txt", "rb") as file:
            for line in file:
                if line.startswith(prefix):
                    return json.loads(line[len(prefix) :])
        return None

    def names(self, most: int) -> "list[str]":
        """The names of the map's first `most` values."""
        names = []
        with open(self._path + ".txt", "rb") as file:
            for line in file:
                if len(names) == most:
                    break
                names.append(line.split(b"\t")[0].decode())
        return names

    def _size(self, table: int) -> int:
        cells = self.layouts[table].cells
        return 2 * cells if table >= INPUT_REGISTERS else (cells + 7) // 8
