"""How CAN frames cross between a port and a protocol: as records of one size, end to end.

A record is the 11-bit identifier, high byte first, the length, and the data padded to 8 bytes.
"""

from struct import pack

from mccfw.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from mccfw.line import Buffer

RECORD = const(11)
MOST_DATA = const(8)
LAST_IDENTIFIER = const(0x7FF)


def record(identifier: int, data: "Buffer") -> bytes:
    """Pack a CAN frame into one record of RECORD bytes."""
    return pack(">HB", identifier, len(data)) + bytes(data) + bytes(MOST_DATA - len(data))


def frames_of(records: "Buffer", count: int) -> "list[tuple[int, bytes]]":
    """Unpack the first `count` bytes of `records` into each frame's identifier and data."""
    return [
        (records[at] << 8 | records[at + 1], bytes(records[at + 3 : at + 3 + records[at + 2]]))
        for at in range(0, count, RECORD)
    ]
