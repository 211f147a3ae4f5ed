"""Puts files straight into the emulated chip's flash, which is quicker than `mccsim flash`."""

import hashlib
from pathlib import Path

from mccfw.runtime.board import STATE
from mccsim.boards.building.files import Files, assemble
from mccsim.boards.chips import CIRCUITPYTHON
from mccsim.boards.emulator import circuitpython
from mccsim.boards.emulator.chip import Chip
from mccsim.boards.emulator.filesystem import read_files, with_files
from mccsim.config.plan import Plan
from mccsim.errors import UsageError
from mccsim.system import cache

_FORMATTED_AT = 1e9  # ns after its first power-up
_MAX_BYTES = 1100 << 10  # a Pico's file system has 1.4 MB


def install(chip: Chip, image: bytes, plan: Plan, stored: Files) -> bytes:
    """The flash's contents once it holds everything. The chip is left switched off."""
    if circuitpython.is_circuitpython(image) != (chip.board.python == CIRCUITPYTHON):
        raise UsageError(f"{chip.board.name} needs an image of {chip.board.python}; give it one")
    if chip.board.python == CIRCUITPYTHON:
        return circuitpython.with_drive(image, assemble(plan, chip.board), stored)
    files = assemble(plan, chip.board) | {f"{STATE}/{name}": stored[name] for name in stored}
    size = sum(map(len, files.values()))
    if size > _MAX_BYTES:
        raise UsageError(
            f"the bench takes {size >> 10} KB of flash, and an RP2040 has {_MAX_BYTES >> 10} "
            "for it; use smaller maps, or fewer names in them"
        )
    return with_files(formatted(chip, image), files)


def read_stored(chip: Chip) -> Files:
    """The settings that the firmware has stored, by their files' names."""
    if chip.board.python == CIRCUITPYTHON:
        return circuitpython.read_stored(chip.read_flash())
    return read_files(chip.read_flash(), STATE)


def formatted(chip: Chip, image: bytes) -> bytes:
    """The flash after MicroPython's first start, with an empty file system."""

    def build(directory: Path) -> None:
        chip.power_on(image)
        chip.run(_FORMATTED_AT)
        (directory / "flash.bin").write_bytes(chip.power_off())

    digest = hashlib.sha256(image).hexdigest()[:16]
    return (cache.directory(f"formatted-{digest}", build) / "flash.bin").read_bytes()
