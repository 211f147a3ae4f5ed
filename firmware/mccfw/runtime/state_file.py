"""The format of a device's stored settings. docs/stored-settings.md describes it."""

import json
from binascii import crc32

from mccfw.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Iterable

    from mccfw.devices.base import Record

_TITLE = b"mccsim state "
_VERSION = b"1"


def encode(records: "Iterable[Record]") -> "list[bytes]":
    """The lines of a state file that holds these records."""
    lines = [_TITLE + _VERSION + b"\n"]
    for record in records:
        lines.append(json.dumps(record).encode() + b"\n")
    lines.append(_checksum_line(lines) + b"\n")
    return lines


def decode(lines: "list[bytes]") -> "list[Record]":
    """The records in a state file's lines. Raises ValueError with what is wrong."""
    lines = [line.strip() for line in lines if line.strip()]
    if not lines or not lines[0].startswith(_TITLE):
        raise ValueError("it is not a state file")
    if lines.pop() != _checksum_line(lines):
        raise ValueError("its checksum is wrong")
    if lines[0] != _TITLE + _VERSION:
        raise ValueError("its format is from a later mccsim")
    records = [json.loads(line) for line in lines[1:]]
    if not all(isinstance(record, list) and len(record) == 3 for record in records):
        raise ValueError("it has a line that is not a record")
    return records


def _checksum_line(lines: "list[bytes]") -> bytes:
    """Line ends are left out, since version control and editors change them."""
    crc = 0
    for line in lines:
        crc = crc32(line.strip(), crc)
    return f"crc32 {crc:08x}".encode()
