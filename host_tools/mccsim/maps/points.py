"""A point is one row of a map. Its format turns values in engineering units into wire words."""

import math
import struct
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Self, TypeVar

from mccfw.devices.map_file import TABLE_NAMES
from mccsim.errors import nearest
from mccsim.maps import cells

BIT_TABLES = TABLE_NAMES[:2]
FIRST_REFERENCES = dict(zip(TABLE_NAMES, (1, 10001, 30001, 40001), strict=True))
WRITABLE_TABLES = ("coil", "holding")

# By type: the `struct` code of one value.
TYPES = {
    "bit": "H",
    "u16": "H",
    "i16": "h",
    "u32": "I",
    "i32": "i",
    "u64": "Q",
    "i64": "q",
    "f32": "f",
    "f64": "d",
    "string": "",
}

Value = Decimal | str
Reading = bool | int | float | str | list[Any]

_T = TypeVar("_T")


@dataclass(frozen=True, slots=True)
class Format:
    """How a value is held in registers: its type, order of bytes, scale and limits."""

    type: str = "u16"
    low_word_first: bool = False
    scale: Decimal = Decimal(1)
    minimum: Decimal | None = None
    maximum: Decimal | None = None
    step: Decimal | None = None  # from the minimum
    code: str = ""  # the vendor's, in a built-in map
    low_byte_first: bool = False  # within each word
    labels: Mapping[int, str] = field(default_factory=dict, compare=False)  # words, by raw value

    @property
    def words(self) -> int:
        """Of one value. A string counts as a series of one-word values."""
        return struct.calcsize(">" + (TYPES[self.type] or "H")) // 2

    @property
    def is_float(self) -> bool:
        return self.type[0] == "f"

    @property
    def is_signed(self) -> bool:
        return self.type[0] == "i"

    def raw_range(self) -> tuple[float, float]:
        """What the type can hold, before scaling."""
        bits = 1 if self.type == "bit" else 16 * self.words
        if self.is_float:
            return -math.inf, math.inf
        return (-(1 << bits - 1), (1 << bits - 1) - 1) if self.is_signed else (0, (1 << bits) - 1)

    def raw_limits(self) -> tuple[float, float]:
        """What the type and the map's limits allow together, before scaling."""
        low, high = self.raw_range()
        if self.minimum is not None:
            raw = self.minimum / self.scale
            low = max(low, float(raw) if self.is_float else math.ceil(raw))
        if self.maximum is not None:
            raw = self.maximum / self.scale
            high = min(high, float(raw) if self.is_float else math.floor(raw))
        return low, high

    def pack(self, raw: float) -> list[int]:
        """A raw value's words, most significant first."""
        try:
            data = struct.pack(">" + TYPES[self.type], raw)
        except OverflowError:
            raise ValueError(f"{raw} does not fit {self.type}") from None
        return list(struct.unpack(f">{self.words}H", data))

    def in_wire_order(self, words: list[_T]) -> list[_T]:
        return words[::-1] if self.low_word_first else words

    def reordered(self, words: list[int]) -> list[int]:
        """From most significant first to the wire's order of words and bytes, or back."""
        return self._swapped(self.in_wire_order(words))

    def struct_form(self) -> tuple[str, bool]:
        """One value's format for `struct`, and whether its words are the other way on the wire."""
        return "><"[self.low_byte_first] + TYPES[
            self.type
        ], self.low_word_first != self.low_byte_first

    def parse(self, text: str, size: int) -> list[int]:
        """The words of one value, as a person types it. Text is padded to `size` words."""
        if self.type == "string":
            return self.encode(text, size)
        named = {label: raw for raw, label in self.labels.items()}
        if text.lower() in named:
            return self.pack(named[text.lower()])
        if named and text[:1].isalpha():
            cure = nearest(text, named, "use a number, or " + ", ".join(list(named)[:9]))
            raise ValueError(f"'{text}' is not one of its values; {cure}")
        return self.encode(cells.number(text), self.words)

    def raw_value(self, text: str) -> float:
        """Before scaling, and neither rounded nor held to the limits."""
        named = {label: raw for raw, label in self.labels.items()}
        return (
            named[text.lower()] if text.lower() in named else float(cells.number(text) / self.scale)
        )

    def encode(self, value: Value, size: int) -> list[int]:
        """`size` words that hold the value, repeated if there is room. Rounds to the scale."""
        if self.type == "string":
            data = str(value).encode()
            if len(data) > 2 * size:
                raise ValueError(f"'{value}' is longer than {2 * size} bytes")
            return self._swapped(list(struct.unpack(f">{size}H", data.ljust(2 * size, b"\0"))))
        if isinstance(value, str):
            raise ValueError(f"'{value}' is not a number")
        raw = float(value / self.scale) if self.is_float else round(value / self.scale)
        if self.is_float and math.isinf(raw):
            raise ValueError(f"{value} does not fit {self.type}")
        low, high = self.raw_limits()
        if not low <= raw <= high:
            low, high = (self._scaled(limit) for limit in (low, high))
            raise ValueError(f"{value} is outside {low:f} to {high:f}")
        if self.step and (raw - low) % int(self.step / self.scale):
            raise ValueError(f"{value} is not a multiple of {self.step}")
        return self.reordered(self.pack(raw)) * (size // self.words)

    def decode(self, words: list[int]) -> list[Value]:
        if self.type == "string":
            data = struct.pack(f">{len(words)}H", *self._swapped(words))
            return [data.split(b"\0")[0].decode(errors="replace")]
        values: list[Value] = []
        for start in range(0, len(words), self.words):
            ordered = self.reordered(words[start : start + self.words])
            data = struct.pack(f">{self.words}H", *ordered)
            (raw,) = struct.unpack(">" + TYPES[self.type], data)
            number = self._scaled(_shortest_single(raw) if self.type == "f32" else raw)
            values.append(self.labels.get(raw, number))
        return values

    def to_json(self) -> dict[str, Any]:
        """Decimals go as text, which a board's floats cannot spoil."""
        fields = {"type": self.type, "low_word_first": self.low_word_first}
        fields |= {"low_byte_first": True} if self.low_byte_first else {}
        texts = {"scale": self.scale, "min": self.minimum, "max": self.maximum, "step": self.step}
        texts |= {"format": self.code or None}
        return fields | {name: str(value) for name, value in texts.items() if value is not None}

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> Self:
        limits = (Decimal(fields[key]) if key in fields else None for key in ("min", "max", "step"))
        kind, low_word_first = fields.get("type", "u16"), fields.get("low_word_first", False)
        scale = Decimal(fields.get("scale", 1))
        code, swapped = fields.get("format", ""), fields.get("low_byte_first", False)
        return cls(kind, low_word_first, scale, *limits, code=code, low_byte_first=swapped)

    def _swapped(self, words: list[int]) -> list[int]:
        return [word >> 8 | word << 8 & 0xFF00 for word in words] if self.low_byte_first else words

    def _scaled(self, raw: float) -> Decimal:
        return (Decimal(repr(raw)) * self.scale).normalize()


def reference_of(table: str, address: int) -> str:
    """Such as 40001, with six digits where five would run into the next table's."""
    first = FIRST_REFERENCES[table]
    return f"{first + address:05}" if address < 9999 else f"{first // 10000}{address + 1:05}"


def reference_range(table: str, address: int, size: int) -> str:
    """Such as 40001-40004, or one reference if `size` is 1."""
    return "-".join(dict.fromkeys(reference_of(table, at) for at in (address, address + size - 1)))


def reading(form: Format, words: list[int]) -> Reading:
    """As a program would have it: a list only if there are several values."""
    whole = not form.is_float and form.scale == int(form.scale)
    number = bool if form.type == "bit" else int if whole else float
    values = [value if isinstance(value, str) else number(value) for value in form.decode(words)]
    return values if len(values) > 1 else values[0]


def _shortest_single(value: float) -> float:
    """The shortest decimal that is the same single-precision number: 0.1, not 0.10000000149."""
    for digits in range(1, 9):
        short = float(f"{value:.{digits}g}")
        if abs(short) < 3.4e38 and struct.pack("f", short) == struct.pack("f", value):
            return short
    return value


@dataclass(frozen=True, slots=True)
class Point:
    """One row of a register map: a value, or an array of values, at an address of a table."""

    table: str
    address: int
    initial: tuple[int, ...]  # one entry for each address that the point covers
    format: Format = Format()
    name: str = ""
    unit: str = ""
    readable: bool = True
    writable: bool = True
    line: int = 0
    binding: str = ""

    @property
    def size(self) -> int:
        return len(self.initial)

    @classmethod
    def limited(cls, name: str, address: int, values: tuple[int, int, int], writable: bool) -> Self:
        """A holding register, from its lowest, highest and initial value."""
        low, high, initial = values
        form = Format(minimum=Decimal(low), maximum=Decimal(high))
        return cls("holding", address, (initial,), form, name, writable=writable)
