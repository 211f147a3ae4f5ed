"""Finds a board's port or its drive, without opening any port."""

import os
import re
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from mccsim.boards.chips import CHIPS, CIRCUITPYTHON
from mccsim.boards.flashing.job import Job
from mccsim.errors import MissingToolError, UsageError
from mccsim.system import adapters

# A file at the top of each drive, and a pattern for what it says there.
_CHIP_OF_DRIVE = {chip.drive_id: chip.name for chip in CHIPS.values() if chip.drive_id}
BOOTLOADER = ("INFO_UF2.TXT", f"Board-ID: ({'|'.join(_CHIP_OF_DRIVE)})")
CIRCUITPY = ("boot_out.txt", "CircuitPython")

# By USB vendor. An ESP32 may be behind a bridge chip, as an RS485 adapter is.
_BRIDGES = (0x10C4, 0x1A86, 0x0403)
_VENDORS = {"rp2": (0x2E8A, 0x239A), "esp32": (0x303A, *_BRIDGES)}


def single_out(job: Job) -> Job:
    """Refuses unless just one RP2040 or RP2350 can be meant. Its job then ignores the others.

    A board that runs has a port, and under CircuitPython a drive too. One in BOOTSEL has only a
    drive. Each comes back as the other after an install, so the rest have to be noted now.
    """
    ports = [port.device for port in _ports(job)]
    is_port_named = bool(job.port) and _is_present(str(job.port))
    has_drive = job.board.python == CIRCUITPYTHON
    if job.drive and describe(job.drive, BOOTLOADER):
        if job.port and _is_among(job.port, ports):
            raise UsageError(
                f"{job.port} is a board that runs, and {job.drive} is another in BOOTSEL; "
                "drop --port or --drive"
            )
        return replace(job, others=frozenset(ports + (_drives(CIRCUITPY) if has_drive else [])))
    if has_drive and job.drive and describe(job.drive, CIRCUITPY):
        find_port(job)  # which refuses several, before any file is copied
        return job
    waiting = _drives(BOOTLOADER)
    if is_port_named and not has_drive:
        return replace(job, others=frozenset(waiting))
    if job.port and is_port_named and not _is_among(job.port, ports):
        ports.append(job.port)
    running = _drives(CIRCUITPY) if has_drive else []
    if max(len(ports), len(running)) + len(waiting) > 1:
        places = [*ports, *running, *(f"{drive} in BOOTSEL" for drive in waiting)]
        cure = "name one with --port, or with --drive if it is in BOOTSEL"
        if has_drive:
            cure = "name one with --drive, and with --port too if it runs"
        raise UsageError(f"there are several boards ({', '.join(places)}); {cure}")
    return job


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
    """The board's serial port, if it has one now. Raises UsageError if several could be it."""
    if job.port:
        return job.port
    found = [port for port in _ports(job) if port.device not in job.others]
    if len(found) > 1:
        listed = "; ".join(f"{port.device} is {port.description}" for port in found)
        raise UsageError(f"the board could be on several ports ({listed}); name one with --port")
    return found[0].device if found else None


def find_drive(job: Job, kind: tuple[str, str]) -> Path | None:
    """The board's drive of this kind, if it has one now. Raises UsageError if several fit."""
    places = [job.drive] if job.drive else _mounted()
    found = [path for path in places if str(path) not in job.others and describe(path, kind)]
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


def _ports(job: Job) -> list[adapters.UsbPort]:
    return [port for port in adapters.find() if port.vendor in _VENDORS[job.board.chip.family]]


def _is_present(port: str) -> bool:
    listed = [found.device for found in adapters.find()]
    return "://" in port or _is_among(port, listed) or os.path.exists(port)


def _is_among(port: str, devices: list[str]) -> bool:
    """A port may be named by a link, or on Windows in small letters."""

    def plain(name: str) -> str:
        return os.path.realpath(name) if os.name == "posix" else name.upper()

    return plain(port) in map(plain, devices)


def _drives(kind: tuple[str, str]) -> list[str]:
    return [str(path) for path in _mounted() if describe(path, kind)]


def _mounted() -> list[Path]:
    try:
        import psutil
    except ImportError:
        raise MissingToolError(
            'flashing needs more packages; `pip install "mccsim[flash]"`'
        ) from None
    return [Path(partition.mountpoint) for partition in psutil.disk_partitions()]
