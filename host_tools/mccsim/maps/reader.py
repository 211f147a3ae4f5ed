"""Reads a register map from CSV or xlsx, and refuses what is wrong or ambiguous."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from decimal import Decimal
from difflib import get_close_matches
from fractions import Fraction
from pathlib import Path
from typing import TypeVar

from mccsim.errors import UsageError, warn
from mccsim.maps import bindings, cells
from mccsim.maps.points import BIT_TABLES, FIRST_REFERENCES, WRITABLE_TABLES, Format, Point
from mccsim.maps.sheets import Sheet, read_sheets

_ADDRESSES = 0x10000
_LONGEST_STRING = 125  # words: what one read returns
_PLACES = "the columns 'table' and 'address' (from 0), or 'reference' (from 40001)"

_T = TypeVar("_T")


def read_map(path: Path, order: str = "abcd") -> list[Point]:
    """The map's points, in the order of the file. `order` is for the rows that give none."""
    points: list[Point] = []
    owners: dict[tuple[str, int], str] = {}
    for row in read_rows(path, {}):
        point = row.bound(row.point(order))
        for address in range(point.address, point.address + point.size):
            if owners.setdefault((point.table, address), row.place) != row.place:
                raise row.mistake(
                    f"{point.table} address {address} is already used on "
                    f"{owners[point.table, address]}; move or remove one of the two"
                )
        points.append(point)
    return points


def read_rows(path: Path, more_columns: dict[str, str]) -> Iterator["Row"]:
    """`more_columns` gives each further column's name, and its other spellings."""
    known = cells.COLUMNS | cells.spellings(**more_columns)
    sheet = row = None
    doubts: dict[str, str] = {}  # the first row with each
    for sheet in read_sheets(path, _is_header, _may_be_header):
        columns = _columns(f"{path}, {sheet.place} {sheet.header_line}", sheet.header, known)
        for line, values in sheet.records:
            if values != sheet.header:  # repeated at the top of each printed page
                yield (row := Row(path, sheet, line, columns, values, doubts))
    if sheet is None:
        raise UsageError(f"{path}: no header row; it needs {_PLACES}")
    if row is None:
        raise UsageError(f"{path}: there are no rows under the header; add one for each value")
    for message in doubts.values():
        warn(message)


def _is_header(values: list[str]) -> bool:
    columns = {cells.COLUMNS.get(cells.key(value)) for value in values}
    return "reference" in columns or {"table", "address"} <= columns


def _may_be_header(values: list[str]) -> bool:
    columns = [(cells.PLACE_COLUMNS | cells.COLUMNS).get(cells.key(value)) for value in values]
    placed = "address" in columns or "register" in columns
    # A title such as "Address,5" is not the header.
    return "reference" in columns or (placed and len(set(columns) - {None}) > 1)


def _columns(where: str, header: list[str], known: dict[str, str]) -> list[str]:
    """The known name of each column. Other columns, such as a description, get ''."""
    keys = list(map(cells.key, header))
    has_place = any(known.get(key) in ("address", "reference") for key in keys)
    names = known | cells.EXACT_COLUMNS | ({} if has_place else cells.PLACE_COLUMNS)
    columns = [names.get(key, "") for key in keys]
    for index, loose in enumerate(map(cells.LOOSE_COLUMNS.get, keys)):
        if loose and not columns[index] and loose not in columns:
            columns[index] = loose
    absent = set(known.values()) - set(columns) - {"wordorder"}
    for title, column in zip(header, columns, strict=True):
        if column and columns.count(column) > 1:
            raise UsageError(f"{where}: two columns mean '{column}'; rename or remove one")
        for match in [] if column else get_close_matches(cells.key(title), absent, 1, 0.8):
            raise UsageError(f"{where}: no column is called '{title}'; did you mean '{match}'?")
    return columns


class Row:
    """One row of a map's file, whose mistakes are reported with their place."""

    def __init__(
        self,
        path: Path,
        sheet: Sheet,
        line: int,
        columns: list[str],
        values: list[str],
        doubts: dict[str, str],
    ) -> None:
        self._path = path
        self.line = line
        self.place = f"{sheet.place} {line}"
        self._cells = dict(zip(columns, values, strict=False))
        self._dots_may_group = sheet.dots_may_group
        self._doubts = doubts
        if any(values[len(columns) :]) and sheet.place == "line":
            raise self.mistake("it has more cells than the header; quote any that holds a comma")

    def mistake(self, message: str) -> UsageError:
        return UsageError(f"{self._path}, {self.place}: {message}")

    def bound(self, point: Point) -> Point:
        """With its binding, once that has been checked. What a binding moves, no master writes."""
        if not self.cell("binding"):
            return point
        point = replace(point, binding=self.cell("binding"))
        binding = self.read("binding", lambda _: bindings.parse(point))
        return point if binding and binding.is_command else replace(point, writable=False)

    def point(self, order: str = "abcd") -> Point:
        table, address = self._place()
        form, size = self._format(table, order)
        if address + size > _ADDRESSES:
            raise self.mistake(f"its {size} addresses run past 65535; start it lower")
        access = self.read("access", lambda text: cells.word(text, cells.ACCESS)) or "rw"
        if access == "w" and table not in WRITABLE_TABLES:
            raise self.mistake(f"access: the {table} table cannot be written; use 'r'")
        initial = self.read("default", lambda text: self._initial(text, form, size))
        return Point(
            table,
            address,
            tuple(initial or self._nearest_to_zero(form, size)),
            form,
            name=self.cell("name"),
            unit=self.cell("unit"),
            readable="r" in access,
            writable="w" in access,
            line=self.line,
        )

    def cell(self, column: str) -> str:
        return self._cells.get(column, "")

    def read(self, column: str, parse: Callable[[str], _T]) -> _T | None:
        text = self._cells.get(column)
        try:
            return parse(text) if text else None
        except ValueError as error:
            raise self.mistake(f"{column}: {error}") from None

    def _number(self, text: str) -> Decimal:
        return cells.number(text, self._dots_may_group)

    def _place(self) -> tuple[str, int]:
        table = self.read("table", lambda text: cells.word(text, cells.TABLES))
        if self.cell("register") or (self.cell("address") and not self._has("table", "reference")):
            return self._vague_place(table)
        address = self.read("address", lambda text: cells.whole(text, 0, _ADDRESSES - 1))
        place = self.read("reference", cells.reference)
        if place is None:
            if table is None or address is None:
                raise self.mistake("it needs a table and an address, or a reference")
            if (
                table != "coil"
                and 0 <= address - FIRST_REFERENCES[table] < 9999
                and self.cell("address").isdigit()
            ):
                self._doubt(
                    "address",
                    f"address {address} is taken as it is on the wire; "
                    "if it is a reference, call the column 'reference'",
                )
            return table, address
        if table not in (None, place[0]) or address not in (None, place[1]):
            raise self.mistake(
                f"the reference means {place[0]} address {place[1]}, counting from 0; "
                "make the other columns agree with it"
            )
        return place

    def _has(self, *columns: str) -> bool:
        return any(column in self._cells for column in columns)

    def _vague_place(self, table: str | None) -> tuple[str, int]:
        """Under such a title, only a number that names its table has one meaning."""
        column = "register" if self.cell("register") else "address"
        text = self.cell(column)
        has_table = re.fullmatch(r"'?[0134]\d{4,5}", text, re.ASCII)
        place = self.read(column, cells.reference) if has_table else None
        if place is None or table not in (None, place[0]):
            raise self.mistake(f"{column}: {text} may count from 0 or from 1; use {_PLACES}")
        return place

    def _format(self, table: str, order: str) -> tuple[Format, int]:
        usual = "bit" if table in BIT_TABLES else "u16"
        kind = self.read("type", lambda text: cells.word(text, cells.TYPES)) or usual
        if usual == "bit" != kind:
            raise self.mistake(f"type: the {table} table holds bits, not {kind}; use 'bit'")
        scale = self.read("scale", self._number)
        if scale is not None and scale <= 0:
            raise self.mistake("scale: it must be above 0; leave it empty for 1")
        size, (low_word_first, low_byte_first) = self._size_and_order(order)
        limits = (self.read("min", self._number), self.read("max", self._number))
        form = Format(
            kind,
            low_word_first,
            scale or Decimal(1),
            *limits,
            low_byte_first=low_byte_first and usual != "bit",
        )
        if kind == "string" and not (size and size <= _LONGEST_STRING and limits == (None, None)):
            raise self.mistake(f"a string needs 1 to {_LONGEST_STRING} in 'words', and no limits")
        if size and size % form.words:
            raise self.mistake(f"words: {kind} takes {form.words}, not {size}; correct either")
        self._check_limits(form)
        return form, size or form.words

    def _size_and_order(self, order: str) -> tuple[int | None, tuple[bool, bool]]:
        size = None
        for column in ("words", "wordorder"):
            if self.cell(column)[:1].isdigit():
                size = self.read(column, lambda text: cells.whole(text, 1, _ADDRESSES))
            else:
                order = self.read(column, lambda text: cells.word(text, cells.WORD_ORDERS)) or order
        letters = cells.key(self.cell("byteorder"))
        if letters in ("abcd", "cdab", "badc", "dcba"):
            order = letters
        elif letters and cells.WORD_ORDERS.get(letters) != "big":  # vendors differ on "little"
            self._doubt(
                "order",
                f"the byte order '{self.cell('byteorder')}' is not used; "
                "write ABCD, CDAB, BADC or DCBA",
            )
        return size, cells.ORDERS[order]

    def _doubt(self, kind: str, message: str) -> None:
        self._doubts.setdefault(kind, str(self.mistake(message)))

    def _check_limits(self, form: Format) -> None:
        low, high = form.raw_range()
        for column, limit in (("min", form.minimum), ("max", form.maximum)):
            if limit is None:
                continue
            raw = limit / form.scale
            if not low <= raw <= high or (
                form.type == "f32" and abs(raw) > Decimal("3.4028235e38")
            ):
                raise self.mistake(f"{column}: {limit} does not fit {form.type}; change the type")
        low, high = form.raw_limits()
        if low > high:
            raise self.mistake("no value lies between min and max; correct one of them")

    def _initial(self, text: str, form: Format, size: int) -> list[int]:
        if form.type == "string":
            return form.encode(text, size)
        value = self._number(text)
        words = form.encode(value, size)
        if not form.is_float and Fraction(value) % Fraction(form.scale):
            raise ValueError(f"{text} is not a multiple of the scale, {form.scale}")
        return words

    @staticmethod
    def _nearest_to_zero(form: Format, size: int) -> list[int]:
        if form.type == "string":
            return [0] * size
        low, high = form.raw_limits()
        return form.reordered(form.pack(min(max(0, low), high))) * (size // form.words)
