"""A map's `binding` column: what makes a row move, or what a write to it does."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from mccfw.devices.generic import live_map, motor_map
from mccsim.errors import nearest
from mccsim.maps import cells
from mccsim.maps.points import WRITABLE_TABLES, Point

MOST_SOURCES = 256
MOST_COMMANDS = 16

_EXAMPLES = "current, speed*14.5, bit0=running bit3=tripped, 6=stop 15=start or sine 220 240 10"
_NAMES = (*live_map.WAVES, *motor_map.QUANTITIES, *motor_map.FLAGS, *motor_map.COMMANDS)
_SPELLINGS = cells.spellings(**dict.fromkeys(_NAMES, ""))
_LARGEST = 1e30  # a board's floats end at 3e38
_LONGEST_PERIOD_S = 86400


class Coding(NamedTuple):
    """How the firmware turns a value into a row's bytes."""

    layout: str  # for `struct`
    words_reversed: bool
    scale: float
    low: float  # before scaling, like `high`
    high: float


@dataclass(frozen=True)
class Binding:
    """A checked cell of the `binding` column."""

    kind: str  # a wave, or one of motor_map's QUANTITY, STATUS and ORDERS
    details: tuple[Any, ...]

    @property
    def is_command(self) -> bool:
        return self.kind == motor_map.ORDERS

    @property
    def needs_motor(self) -> bool:
        return self.kind not in live_map.WAVES

    def compiled(self, point: Point) -> tuple[str, int, Coding, str, *tuple[Any, ...]]:
        """The row's table, address and coding, then this kind and its details: for `BoundRow`."""
        form = point.format
        low, high = (max(-_LARGEST, min(limit, _LARGEST)) for limit in form.raw_limits())
        coding = Coding(*form.struct_form(), float(form.scale), low, high)
        return point.table, point.address, coding, self.kind, *self.details


def parse(point: Point) -> Binding:
    """Raises ValueError with a cure."""
    text = re.sub(r" ?([=*]) ?", r"\1", point.binding)
    words = [word for word in re.split(r"[\s;()]+|,\s", text) if word.strip(",")] or [text]
    if point.format.type == "string" or point.size != point.format.words:
        raise ValueError("it takes a single number; give each value a row")
    if cells.key(words[0]) in live_map.WAVES:
        return _wave(cells.key(words[0]), words[1:])
    name, times, factor = words[0].partition("*")
    if len(words) == 1 and _SPELLINGS.get(cells.key(name)) in motor_map.QUANTITIES:
        return Binding(motor_map.QUANTITY, (_name(name), _number(factor) if times else 1))
    terms = tuple(_term(word, point, alone=len(words) == 1) for word in words)
    if all(name in motor_map.FLAGS for _, _, name in terms):
        return Binding(motor_map.STATUS, (terms,))
    if not all(name in motor_map.COMMANDS for _, _, name in terms):
        raise ValueError("a row has one quantity, or states, or commands; split it")
    if point.table not in WRITABLE_TABLES or not point.writable or point.size > 1:
        raise ValueError("a command needs a coil, or one holding register, that can be written")
    return Binding(motor_map.ORDERS, (terms,))


def _wave(name: str, words: list[str]) -> Binding:
    wanted = ("low", "high") if name == live_map.NOISE else ("low", "high", "seconds")
    if len(words) != len(wanted):
        raise ValueError(f"write '{name} {' '.join(wanted).upper()}', with spaces between")
    low, high, seconds = [*map(_number, words), 1][:3]
    if not 0.1 <= seconds <= _LONGEST_PERIOD_S:
        raise ValueError(f"its period is from 0.1 to {_LONGEST_PERIOD_S} seconds")
    return Binding(name, (low, high, round(1000 * seconds)))


def _term(word: str, point: Point, alone: bool) -> tuple[int, int, str]:
    """A mask, the value under it, and a name. A mask of 0 stands for any value but 0."""
    place, equals, name = word.rpartition("=")
    if not equals and alone:
        return 0, 1, _name(name)
    if point.format.type not in ("u16", "i16", "u32") or point.format.scale != 1:
        raise ValueError("bits and codes need a u16, an i16 or a u32, with no scale")
    bits = 16 * point.size - point.format.is_signed
    if not equals:
        raise ValueError(f"'{word}' needs its bit or its code, as in bit0={_name(name)}")
    if place.lower().startswith("bit"):
        mask = 1 << cells.whole(place[3:], 0, bits - 1)
        return mask, mask, _name(name)
    return -1, cells.whole(place, 0, (1 << bits) - 1), _name(name)


def _name(word: str) -> str:
    if cells.key(word) not in _SPELLINGS:
        raise ValueError(
            f"'{word}' is not known; {nearest(word, _NAMES, 'write it like ' + _EXAMPLES)}"
        )
    return _SPELLINGS[cells.key(word)]


def _number(text: str) -> float:
    value = float(cells.number(text))
    if abs(value) > _LARGEST:
        raise ValueError(f"{text} is too large")
    return value
