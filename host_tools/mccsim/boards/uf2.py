"""UF2 files, as the boot ROMs of the RP2040 and the RP2350 take them.

The constants are those of pico-sdk's boot/uf2.h.
"""

import struct
from dataclasses import dataclass
from pathlib import Path

from mccsim.boards.chips import CHIPS
from mccsim.errors import UsageError

FLASH_START = 0x1000_0000
SECTOR = 4096
RISC_V_FAMILY = 0xE48BFF5A

_MAX_FLASH = 16 << 20
_BLOCK = struct.Struct("<8I476sI")
_MAGIC = (0x0A324655, 0x9E5D5157, 0x0AB16F30)
_PAGE = 256
_NOT_FLASH = 0x0001
_HAS_FAMILY = 0x2000
_RP2040_FAMILY = 0xE48BFF56
_ABSOLUTE_FAMILY = 0xE48BFF57
_CHIP_OF_FAMILY = {_RP2040_FAMILY: "rp2040", 0xE48BFF59: "rp2350", RISC_V_FAMILY: "rp2350"}


@dataclass(frozen=True)
class Uf2:
    """The contents of a UF2 file."""

    family: int
    flash: bytes  # its contents as they lie there
    # An RP2350's file begins with a block of the "absolute" family, for the chip's erratum E10.
    preamble: bytes
    offsets: frozenset[int]  # of the sectors that it writes

    def sectors(self) -> dict[int, bytes]:
        return {at: self.flash[at : at + SECTOR].ljust(SECTOR, b"\xff") for at in self.offsets}


def read(path: Path, chip: str) -> Uf2:
    """Refuses a file that is damaged, or not for that chip."""
    try:
        with path.open("rb") as file:
            return _unpack(file.read(2 * _MAX_FLASH + _BLOCK.size), chip)
    except OSError as error:
        raise UsageError(f"{path}: cannot read it: {error.strerror}") from None
    except ValueError as error:
        cure = f"use a whole UF2 for the {chip.upper()}, such as {CHIPS[chip].firmware}'s"
        raise UsageError(f"{path}: {error}; {cure}") from None


def read_uf2(path: Path) -> bytes:
    """An RP2040's firmware, as it lies in flash."""
    return read(path, "rp2040").flash


def are_whole_sectors(place: range) -> bool:
    """Whether these offsets are sectors of a flash that a chip can have."""
    is_aligned = place.start % SECTOR == place.stop % SECTOR == 0
    return is_aligned and 0 <= place.start < place.stop <= _MAX_FLASH


def pack(like: Uf2, sectors: dict[int, bytes]) -> bytes:
    """A file for the same chip that writes these sectors, which are given by their offsets.

    They have to be whole: an RP2040's boot ROM erases at every sixteenth block, whatever its
    address (erratum E14).
    """
    pages = [
        (FLASH_START + start + at, sectors[start][at : at + _PAGE])
        for start in sorted(sectors)
        for at in range(0, SECTOR, _PAGE)
    ]
    *start, end = _MAGIC
    return like.preamble + b"".join(
        _BLOCK.pack(*start, _HAS_FAMILY, address, _PAGE, number, len(pages), like.family, data, end)
        for number, (address, data) in enumerate(pages)
    )


def _unpack(data: bytes, chip: str) -> Uf2:
    if not data or len(data) % _BLOCK.size:
        raise ValueError("it is not a whole UF2 file")
    flash, preamble = bytearray(), b""
    families, totals, numbers, offsets = set(), set(), set(), set()
    for index, block in enumerate(_BLOCK.iter_unpack(data)):
        first, second, flags, address, size, number, total, family, payload, last = block
        if (first, second, last) != _MAGIC or size > len(payload):
            raise ValueError("it is not a UF2 file")
        family = family if flags & _HAS_FAMILY else _RP2040_FAMILY
        if index == 0 and family == _ABSOLUTE_FAMILY:
            preamble = data[: _BLOCK.size]
            continue
        families.add(family)
        totals.add(total)
        numbers.add(number)
        if flags & _NOT_FLASH:
            continue
        offset, its_chip = address - FLASH_START, _CHIP_OF_FAMILY.get(family, "")
        if its_chip != chip or not 0 <= offset < _MAX_FLASH:
            which = f", the {its_chip.upper()}" if its_chip not in ("", chip) else ""
            raise ValueError(f"it is for another chip{which}")
        flash += b"\xff" * (offset + size - len(flash))
        flash[offset : offset + size] = payload[:size]
        offsets.add(offset - offset % SECTOR)
    if len(families) > 1 or len(totals) > 1:
        raise ValueError("it is several UF2 files, one after the other")
    # A boot ROM waits for ever for a block that is missing.
    if not flash or len(numbers) != max(totals):
        of_all = f" of its {max(totals)}" if totals else ""
        raise ValueError(f"it is cut short, with {len(numbers)}{of_all} blocks")
    return Uf2(families.pop(), bytes(flash), preamble, frozenset(offsets))
