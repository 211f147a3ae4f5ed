"""The CRC for CPython, where an operation on a long integer costs about what a byte's does.

A CRC is linear, so each of its bits is the parity of certain bits of the message.
"""

from mccfw.compat import TYPE_CHECKING
from mccfw.kernels import plain
from mccfw.kernels.tables import CRC_POLYNOMIAL

if TYPE_CHECKING:
    from mccfw.line import Buffer

_SHORTEST = 32  # bytes; below this the table is quicker
_LONGEST = 256


def _masks() -> "list[int]":
    """For each bit of the CRC from the highest, the bits of a longest message that flip it."""
    effects, crc = [], 1
    for _ in range(8 * _LONGEST):
        crc = crc >> 1 ^ CRC_POLYNOMIAL if crc & 1 else crc >> 1
        effects.append(f"{crc:016b}")
    return [int("".join(column), 2) for column in zip(*effects)]


_MASKS = _masks()


def crc16(data: "Buffer", start: int, end: int) -> int:
    """The Modbus CRC of data[start:end], as `plain.crc16` gives it."""
    size = end - start
    if not _SHORTEST <= size <= _LONGEST:
        return plain.crc16(data, start, end)
    message = (int.from_bytes(data[start:end], "little") ^ 0xFFFF) << 8 * (_LONGEST - size)
    crc = 0
    for mask in _MASKS:
        crc = crc << 1 | (message & mask).bit_count() & 1
    return crc
