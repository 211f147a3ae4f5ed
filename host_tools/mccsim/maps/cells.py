"""The spellings that people use in a map's cells. Each function raises ValueError with a cure."""

import re
import unicodedata
from decimal import Decimal

from mccsim.errors import nearest


def key(text: str) -> str:
    """A word without its case, spaces and punctuation."""
    return "".join(filter(str.isalnum, text.lower()))


def spellings(**words: str) -> dict[str, str]:
    """Each word by all its spellings. An argument's value lists the others, with spaces between."""
    return {key(other): word for word, others in words.items() for other in (word, *others.split())}


COLUMNS = spellings(
    table="registertype",
    address="addr offset",
    reference="ref",
    name="tag signal",
    type="datatype",
    words="length size registers",
    wordorder="",
    scale="scaling multiplier factor",
    unit="units",
    min="minimum",
    max="maximum",
    default="defaultvalue initial initialvalue value",
    access="rw",
)
TABLES = spellings(
    coil="coils co 0x",
    discrete="discretes discreteinput discreteinputs di 1x",
    input="inputs inputregister inputregisters ir 3x",
    holding="holdings holdingregister holdingregisters hr 4x",
)
TYPES = spellings(
    bit="bool boolean",
    u16="uint16 uint word ushort unsigned16",
    i16="int16 s16 int sint16 short signed16",
    u32="uint32 udint dword unsigned32",
    i32="int32 s32 dint sint32 signed32",
    u64="uint64 ulint lword",
    i64="int64 s64 lint",
    f32="float32 float real single",
    f64="float64 double lreal",
    string="str text ascii",
)
ACCESS = spellings(r="ro read readonly", w="wo write writeonly", rw="wr readwrite")
WORD_ORDERS = spellings(
    big="bigendian be high highfirst hilo hl msw mswfirst abcd",
    little="littleendian le low lowfirst lohi lh lsw lswfirst cdab swap swapped",
    badc="",
    dcba="",
)
# Whether the low word comes first, and whether the low byte of each does.
ORDERS = {
    "abcd": (False, False),
    "cdab": (True, False),
    "badc": (False, True),
    "dcba": (True, True),
}
ORDERS |= {"big": ORDERS["abcd"], "little": ORDERS["cdab"]}
# Vendors have columns such as 'Winding', so a near miss of these is not taken for a misspelling.
EXACT_COLUMNS = spellings(binding="bind bindings", byteorder="endianness")
# Each of these counts only where no column has a name from above for the same thing.
LOOSE_COLUMNS = spellings(
    name="registername parametername parameter variablename variable tagname signalname label",
    type="format dataformat valuetype",
    words="wordcount registercount numberofregisters noofregisters",
    scale="scalefactor scalingfactor resolution",
    unit="engunit engunits engineeringunit engineeringunits uom",
    min="minvalue minimumvalue lowlimit lowerlimit",
    max="maxvalue maximumvalue highlimit upperlimit",
    default="factorydefault factorysetting",
    access="readwrite accesstype accessmode",
)
# These stand for the place only where no column above does.
PLACE_COLUMNS = spellings(
    address="modbusaddress registeraddress startaddress",
    register="reg modbusregister registernumber registerno",
)
_TRUTHS = {"on": 1, "true": 1, "yes": 1, "off": 0, "false": 0, "no": 0}
_REFERENCE_TABLES = {"0": "coil", "1": "discrete", "3": "input", "4": "holding"}

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_HEX = re.compile(r"0x([0-9a-f]{1,16})|([0-9a-f]{1,16})h", re.IGNORECASE)
_DECIMAL = re.compile(r"[+-]?(\d{1,40}[.,]?\d{0,40}|[.,]\d{1,40})(e[+-]?\d{1,3})?", re.IGNORECASE)
_MAYBE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPACED = re.compile(r"[+-]?\d{1,3}([ ']\d{3})+([.,]\d+)?")
_GROUPED_REFERENCE = re.compile(r"[134]\d{1,2}[.,' ]\d{3}", re.ASCII)


def tidy(text: str) -> str:
    """A cell on one line, with no control characters and with accents in their usual form."""
    return " ".join(_CONTROL.sub(" ", unicodedata.normalize("NFC", text)).split())


def word(text: str, known: dict[str, str]) -> str:
    """The word that `text` spells, in a table from `spellings`."""
    if key(text) not in known:
        raise ValueError(f"'{text}' is not known; {nearest(text, dict.fromkeys(known.values()))}")
    return known[key(text)]


def number(text: str, dots_may_group: bool = False) -> Decimal:
    """The number in a cell, however a spreadsheet or a manual has written it."""
    plain = text.replace("\N{MINUS SIGN}", "-").removeprefix("'")
    plain = re.sub("[ ']", "", plain) if _SPACED.fullmatch(plain) else plain
    if plain.lower() in _TRUTHS:
        return Decimal(_TRUTHS[plain.lower()])
    if match := _HEX.fullmatch(plain):
        return Decimal(int(match[1] or match[2], 16))
    if not _DECIMAL.fullmatch(plain):
        raise ValueError(f"'{text}' is not a number; write it like 1500, 0.25 or 0x1F")
    if _MAYBE_GROUPED.fullmatch(plain) and ("," in plain or dots_may_group):
        whole = re.sub("[.,]", "", plain)
        raise ValueError(f"'{text}' can be read two ways; write {whole} or {plain}0")
    return Decimal(plain.replace(",", "."))


def whole(text: str, low: int, high: int) -> int:
    """The whole number in a cell, which must be from `low` to `high`."""
    value = number(text, dots_may_group=True)
    if not low <= value <= high or value != int(value):
        raise ValueError(f"'{text}' is not a whole number from {low} to {high}")
    return int(value)


def reference(text: str) -> tuple[str, int]:
    """The table and 0-based address of 40001 or 400001. Spreadsheets strip a coil's zeros."""
    plain = re.sub(r"\D", "", text) if _GROUPED_REFERENCE.fullmatch(text) else text
    match = re.fullmatch(r"'?(\d{1,6})(?:[.,]0{1,2})?", plain, re.ASCII)
    digits = match[1].zfill(5) if match else "?0"
    if digits[0] not in _REFERENCE_TABLES or not 1 <= int(digits[1:]) <= 0x10000:
        raise ValueError(
            f"'{text}' is not a reference; they count from 00001, 10001, 30001 and 40001"
        )
    return _REFERENCE_TABLES[digits[0]], int(digits[1:]) - 1
