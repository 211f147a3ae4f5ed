"""Turns checked points into the two files that mccfw.devices.map_file reads."""

import json
import struct
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from mccfw.devices.map_file import TABLE_NAMES
from mccfw.kernels import tables
from mccsim.maps.points import BIT_TABLES, WRITABLE_TABLES, Format, Point

Rule = tuple[int, int, int]
_UNRESTRICTED: Rule = (0, 0, 0)


@dataclass(frozen=True)
class RegisterMap:
    """A checked register map, which can write itself as the firmware's files."""

    points: list[Point]
    anchors: tuple[str, ...] = ()  # the points whose addresses the device's code needs
    options: dict[str, Any] = field(default_factory=dict)
    only_named: Sequence[Point] = ()  # for the control channel: the device serves these itself

    @property
    def cells(self) -> int:
        return sum(point.size for point in self.points)

    def compile(self, stem: Path) -> dict[str, Any]:
        """Write STEM.bin and STEM.txt, and return their header."""
        sizes, layouts, values = [], b"", b""
        for table in TABLE_NAMES:
            members = sorted((p for p in self.points if p.table == table), key=lambda p: p.address)
            initial = [word for point in members for word in point.initial]
            sections = [_runs(members), *_rules_and_marks(members)]
            sizes.append([len(initial), *map(len, sections)])
            layouts += b"".join(sections)
            values += pack_bits(initial) if table in BIT_TABLES else _pack(">", "H", initial)
        stem.with_suffix(".bin").write_bytes(layouts + values + _joins(self.points))
        stem.with_suffix(".txt").write_bytes(_names([*self.points, *self.only_named]))
        anchors = {p.name: p.address for p in self.points if p.name in self.anchors}
        return {"tables": sizes, "anchors": anchors, "options": self.options}


def _pack(order: str, code: str, numbers: Sequence[int]) -> bytes:
    return struct.pack(f"{order}{len(numbers)}{code}", *numbers)


def pack_bits(bits: Sequence[int]) -> bytes:
    """Bits in Modbus's order: the first is the lowest of the first byte."""
    octets = (bits[start : start + 8] for start in range(0, len(bits), 8))
    return bytes(sum(bit << place for place, bit in enumerate(octet)) for octet in octets)


def _joins(points: Sequence[Point]) -> bytes:
    joins = []
    for point in sorted((p for p in points if p.table == "holding"), key=lambda p: p.address):
        words = point.size if point.format.type == "string" else point.format.words
        joins += [offset % words > 0 for offset in range(point.size)]
    return pack_bits([*joins, False])


def _runs(points: list[Point]) -> bytes:
    runs, cell, following = [], 0, -1
    for point in points:
        if point.address != following:
            runs += [point.address, cell]
        cell += point.size
        following = point.address + point.size
    return _pack("<", "H", runs)


def _rules_and_marks(points: list[Point]) -> tuple[bytes, bytes]:
    numbers: dict[Rule, int] = {}
    marks = []
    for point in points:
        flags = 0 if point.readable else tables.NO_READ
        written = point.table in WRITABLE_TABLES
        if written and not point.writable:
            flags |= tables.NO_WRITE
        checked = point.table == "holding" and point.writable
        rules = _value_rules(flags, point.format) if checked else [(flags, 0, 0)]
        marks += [numbers.setdefault(rule, len(numbers)) for rule in rules] * (
            point.size // len(rules)
        )
    if set(numbers) <= {_UNRESTRICTED}:
        return b"", b""
    words = [word for rule in numbers for word in rule]
    return _pack("<", "H", words), _pack("<", "H" if len(numbers) > 256 else "B", marks)


@lru_cache(maxsize=1024)
def _value_rules(flags: int, form: Format) -> list[Rule]:
    """The rule of each of a writable value's words, in wire order."""
    if form.minimum is None and form.maximum is None and form.type != "bit":
        return [(flags, 0, 0)]
    flags |= tables.LIMITED | (form.words - 1) << tables.EXTRA_WORDS_SHIFT
    flags |= tables.FLOAT if form.is_float else tables.SIGNED if form.is_signed else 0
    flags |= tables.LOW_WORD_FIRST if form.low_word_first else 0
    flags |= tables.LOW_BYTE_FIRST if form.low_byte_first else 0
    low, high = form.raw_limits()
    if form.is_float:  # both zeros are within a limit of zero
        low, high = low or -0.0, high or 0.0
    limits = zip(_sortable(form, low), _sortable(form, high), strict=True)
    rules = [(flags | rank << tables.RANK_SHIFT, *pair) for rank, pair in enumerate(limits)]
    return rules[::-1] if form.low_word_first else rules


def _sortable(form: Format, raw: float) -> list[int]:
    """Words that compare, as unsigned numbers, in the order of the values."""
    words = form.pack(raw)
    if form.is_float and words[0] & 0x8000:
        return [word ^ 0xFFFF for word in words]
    if form.is_float or form.is_signed:
        words[0] ^= 0x8000
    return words


def _names(points: Sequence[Point]) -> bytes:
    by_name: dict[str, list[Point]] = defaultdict(list)
    for point in points:
        if point.name:
            by_name[point.name].append(point)
    lines = []
    for name, (point, *others) in by_name.items():
        place = {"table": point.table, "address": point.address, "size": point.size}
        record = place | point.format.to_json() | {"unit": point.unit}
        if not (point.readable and point.writable):
            record["access"] = "r" if point.readable else "w"
        if others:
            where = f"{point.table}:{point.address}"
            record = {"error": f"several rows are called '{name}'; give a place, like {where}"}
        lines.append(f"{name}\t{json.dumps(record, ensure_ascii=False)}\n")
    return "".join(lines).encode()
