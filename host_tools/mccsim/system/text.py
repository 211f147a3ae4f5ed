"""Reads text as people save and type it."""

import codecs
import math
import re
from decimal import Decimal
from itertools import islice
from pathlib import Path

from mccsim.errors import UsageError

_CHUNK = 1 << 16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Signs of another code page, or of damaged UTF-8, which Windows-1252 would turn into nonsense.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]")


def read_text(path: Path, max_megabytes: int) -> str:
    """A file in Unicode or Windows-1252, with any kind of line end."""
    limit = max_megabytes << 20
    try:
        with path.open("rb") as file:
            data = b"".join(islice(iter(lambda: file.read(_CHUNK), b""), limit // _CHUNK + 1))
    except OSError as error:
        raise UsageError(f"{path}: cannot read it: {error.strerror}") from None
    if len(data) > limit:
        raise UsageError(f"{path}: it is larger than the limit of {max_megabytes} MB")
    try:
        text = _decode(data)
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
        line = text.count("\n", 0, text.index("\0")) + 1
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    raise UsageError(f"{path}, line {line}: this is not text in a known encoding; save it as UTF-8")


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le")
    try:
        return data.decode()
    except UnicodeDecodeError:
        if _NOT_WESTERN.search(data):
            raise
        return data.decode("cp1252")


def number_or_text(word: str) -> int | float | str:
    """What a word on a command line stands for."""
    try:
        return int(word, 16 if word.lower().startswith("0x") else 10)
    except ValueError:
        pass
    try:
        return float(word) if math.isfinite(float(word)) else word
    except ValueError:
        return word


_SIGNIFICANT_DIGITS = 6  # all that a board's floats hold


def show(value: object) -> str:
    """As a person would type it."""
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, float):
        return f"{value:.{_SIGNIFICANT_DIGITS}g}"
    if isinstance(value, Decimal):
        return f"{value:f}"
    return "none" if value is None else str(value)


def type_in(value: object) -> str:
    """As `show`, but with all of a float's digits."""
    return repr(value) if isinstance(value, float) else show(value)
