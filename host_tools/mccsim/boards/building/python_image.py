"""A UF2 with MicroPython for an RP2040 or RP2350: what it is, and whether it suits a board."""

import re
import struct
from dataclasses import dataclass
from pathlib import Path

from mccsim.boards import uf2
from mccsim.boards.building.binary_info import BINARY_END, BOARD, VERSION, read_binary_info
from mccsim.boards.building.budget import Room
from mccsim.boards.model import Board
from mccsim.errors import UsageError

SITE = "https://micropython.org"

_RAM_START = 0x2000_0000
# Where MicroPython's linker scripts end its heap and begin its stack.
_HEAP_END = {"rp2040": 0x2004_0000, "rp2350": 0x2007_F000}
_START_UP_CODE = 1024  # bytes, at the start of the flash
_HEAP_SHARE = 128 / 131  # the collector keeps 3 bits for each block of 16 bytes
_HEAP_AT_PROMPT = 4400  # mostly the file system's buffers


@dataclass(frozen=True)
class PythonImage:
    path: Path
    file: uf2.Uf2
    title: str
    version: tuple[int, int]
    program: bytes
    file_system: range  # offsets in the flash
    heap: int | None  # free at the prompt, if that can be told

    def has_wifi(self) -> bool:
        return b"WLAN\0" in self.program

    def fitted(self, board: Board) -> Board:
        """The board, with the cores that this image runs on."""
        return board.on_risc_v() if self.file.family == uf2.RISC_V_FAMILY else board

    def room(self, board: Board) -> Room:
        """An image does not show PSRAM, so a board file's own figure counts for more."""
        return Room(self.title, None if board.heap_kb else self.heap, len(self.file_system))


def read_python_image(path: Path, board: Board) -> PythonImage:
    """Refuses one that the firmware cannot run on."""
    file = uf2.read(path, board.chip.name)
    info = read_binary_info(file.flash)
    file_system, tag = info.block_devices.get("MicroPython"), info.texts.get(VERSION, "")
    if file_system is None:
        what = "CircuitPython, not" if b"CircuitPython" in file.flash else "not"
        raise refusal(path, board, f"it is {what} MicroPython")
    end = info.numbers.get(BINARY_END, uf2.FLASH_START + len(file.flash)) - uf2.FLASH_START
    if end > len(file.flash):
        raise refusal(path, board, "it is cut short")
    if not uf2.are_whole_sectors(file_system) or file_system.start < end:
        raise refusal(path, board, "it has no proper place for its files")
    numbers = re.match(r"v?(\d+)\.(\d+)", tag)
    if numbers is None:
        raise refusal(path, board, "it does not say which version of MicroPython it is")
    version, (major, minor) = (int(numbers[1]), int(numbers[2])), board.chip.oldest
    if version < board.chip.oldest:
        raise refusal(
            path, board, f"it is MicroPython {tag}, and mccsim needs {major}.{minor} or newer"
        )
    title = f"MicroPython {tag} for {info.texts.get(BOARD, board.chip.name)}"
    program = file.flash[:end]
    heap = _free_heap(program, _HEAP_END[board.chip.name])
    image = PythonImage(path, file, title, version, program, file_system, heap)
    if board.wifi and not image.has_wifi():
        raise refusal(path, board, f"it has no Wi-Fi, and {board.name} has")
    return image


def refusal(path: Path, board: Board, problem: str) -> UsageError:
    return UsageError(f"{path}: {problem}; use the latest from {SITE}/download/{board.firmware}/")


def _free_heap(program: bytes, end: int) -> int | None:
    """The heap begins where the variables end, which the start-up code knows since it clears them.

    An ARM compiler puts the two arguments of `gc_init` side by side. So an address is believed only
    if it is found in both places.
    """
    words = struct.unpack_from(f"<{len(program) // 4}I", program)
    start_up, rest = words[: _START_UP_CODE // 4], words[_START_UP_CODE // 4 :]
    beside = {
        word for at in range(1, len(rest)) if rest[at] == end for word in rest[at - 1 : at + 2]
    }
    starts = [word for word in beside.intersection(start_up) if _RAM_START < word < end]
    return int((end - starts[0]) * _HEAP_SHARE) - _HEAP_AT_PROMPT if len(starts) == 1 else None
