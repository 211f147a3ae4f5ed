"""Finds a board's port or its drive, without opening any port."""

import re
import sys
from contextlib import suppress
from pathlib import Path

from mccsim import adapters
from mccsim.boards.chips import CHIPS
from mccsim.errors import MissingToolError, UsageError
from mccsim.flashing.job import Job

# A file at the top of each drive, and a pattern for what it says there.
_CHIP_OF_DRIVE = {chip.drive_id: chip.name for chip in CHIPS.values() if chip.drive_id}
BOOTLOADER = ("INFO_UF2.TXT", f"Board-ID: ({'|'.join(_CHIP_OF_DRIVE)})")
CIRCUITPY = ("boot_out.txt", "CircuitPython")

# By USB vendor. An ESP32 may be behind a bridge chip, as an RS485 adapter is.
_BRIDGES = (0x10C4, 0x1A86, 0x0403)
_VENDORS = {"rp2": (0x2E8A, 0x239A), "esp32": (0x303A, *_BRIDGES)}


def choose_port(job: Job) -> str | None:
    """A port that has to stay the same, if there is one. A chip's own USB port comes and goes."""
    device = find_port(job)
    if job.port or not any(p.device == device and p.vendor in _BRIDGES for p in adapters.find()):
        return job.port
    if job.yes or not sys.stdin.isatty():
        raise UsageError(f"{device} may be the board, or an RS485 adapter; name it with --port")
    job.confirm(f"{device} is taken for the board, but an RS485 adapter looks the same")
    return device


def find_port(job: Job) -> str | None:
    if job.port:
        return job.port
    found = [port for port in adapters.find() if port.vendor in _VENDORS[job.board.chip.family]]
    if len(found) > 1:
        listed = "; ".join(f"{port.device} is {port.description}" for port in found)
        raise UsageError(f"the board could be on several ports ({listed}); name one with --port")
    return found[0].device if found else None


def find_drive(job: Job, kind: tuple[str, str]) -> Path | None:
    found = [path for path in ([job.drive] if job.drive else _mounted()) if describe(path, kind)]
    if len(found) > 1:
        listed = " and ".join(map(str, found))
        raise UsageError(f"the board could be {listed}; name one with --drive")
    return found[0] if found else None


def find_bootloader(job: Job) -> Path | None:
    """A boot ROM would take another chip's UF2, and ignore it without a word."""
    drive = find_drive(job, BOOTLOADER)
    said = re.search(BOOTLOADER[1], describe(drive, BOOTLOADER)) if drive else None
    if said and _CHIP_OF_DRIVE[said[1]] != job.board.chip.name:
        raise UsageError(
            f"{drive} is an {_CHIP_OF_DRIVE[said[1]]}, but {job.board.name} is an "
            f"{job.board.chip.name}; name the right --board or --drive"
        )
    return drive


def describe(drive: Path, kind: tuple[str, str]) -> str:
    """What the drive says of itself, if it is of that kind."""
    with suppress(OSError):
        if re.search(kind[1], text := (drive / kind[0]).read_text(errors="replace")):
            return text
    return ""


def _mounted() -> list[Path]:
    try:
        import psutil
    except ImportError:
        raise MissingToolError(
            'flashing needs more packages; `pip install "mccsim[flash]"`'
        ) from None
    return [Path(partition.mountpoint) for partition in psutil.disk_partitions()]
