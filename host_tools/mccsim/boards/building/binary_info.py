"""What a program for an RP2040 or RP2350 says of itself, as picotool reads it.

The layout is that of pico-sdk's binary_info/defs.h and structure.h.
"""

import re
import struct
from contextlib import suppress
from dataclasses import dataclass, field

from mccsim.boards.uf2 import FLASH_START

VERSION = 0x11A9BC3A
BOARD = 0xB63CFFBB
BINARY_END = 0x68F465DE

_HEADER = re.compile(rb"\xf2\xeb\x88\x71(.{8}).{4}\x90\xa3\x1a\xe7", re.DOTALL)
_HEADER_WITHIN = 4096
_RASPBERRY_PI = b"RP"
_NUMBER, _TEXT, _BLOCK_DEVICE = 5, 6, 7


@dataclass(frozen=True)
class BinaryInfo:
    numbers: dict[int, int] = field(default_factory=dict)  # by their IDs
    texts: dict[int, str] = field(default_factory=dict)
    block_devices: dict[str, range] = field(default_factory=dict)  # offsets in the flash


def read_binary_info(flash: bytes) -> BinaryInfo:
    """It is empty for a program that has none."""

    def offset(address: int) -> int:
        if not 0 <= address - FLASH_START < len(flash):
            raise ValueError(address)
        return address - FLASH_START

    def text(address: int) -> str:
        return flash[offset(address) : flash.index(0, offset(address))].decode(errors="replace")

    info, header = BinaryInfo(), _HEADER.search(flash, 0, _HEADER_WITHIN)
    first, end = struct.unpack("<2I", header[1]) if header else (0, 0)
    for pointer in range(first, min(end, first + len(flash)), 4):
        with suppress(ValueError, struct.error):  # an entry may be in RAM, and none of these is
            (entry,) = struct.unpack_from("<I", flash, offset(pointer))
            kind, tag, key, value = struct.unpack_from("<H2sII", flash, offset(entry))
            if kind == _BLOCK_DEVICE:
                (size,) = struct.unpack_from("<I", flash, offset(entry) + 12)
                start = value - FLASH_START
                info.block_devices[text(key)] = range(start, start + size)
            elif (kind, tag) == (_TEXT, _RASPBERRY_PI):
                info.texts[key] = text(value)
            elif (kind, tag) == (_NUMBER, _RASPBERRY_PI):
                info.numbers[key] = value
    return info
