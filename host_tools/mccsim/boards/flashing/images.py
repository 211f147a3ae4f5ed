"""Installs Python itself: through the UF2 drive of an RP2040 or RP2350, or with esptool."""

import os
import re
import shutil
import subprocess
import sysconfig
import urllib.request
from contextlib import suppress
from http.client import HTTPException
from pathlib import Path

from mccsim.boards import uf2
from mccsim.boards.building.python_image import SITE
from mccsim.boards.chips import MICROPYTHON
from mccsim.boards.flashing.job import Job, say
from mccsim.boards.model import Board
from mccsim.errors import MccsimError, MissingToolError, UsageError
from mccsim.system import cache

_LARGEST = 16 << 20
_DOWNLOAD_SECONDS = 60
_ESP_MAGIC = b"\xe9"
_ESP_ID = slice(12, 14)
_ESP_PARTITIONS_AT = 0x8000
_ESP_PARTITION_MAGIC = b"\xaa\x50"


def choose_image(job: Job, why: str) -> Path:
    """Nothing is downloaded unless the user has asked for that."""
    board = job.board
    if job.image:
        return job.image
    if board.python != MICROPYTHON:
        raise UsageError(f"{why}; give the board's UF2 from circuitpython.org with --image")
    if not job.download:
        raise UsageError(
            f"{why}; add --download, or give --image a file from {SITE}/download/{board.firmware}/"
        )
    return check_image(board, _download(board))


def check_image(board: Board, image: Path) -> Path:
    """Return `image` if it is one for the board's chip. Raises UsageError otherwise."""
    if board.chip.family == "rp2":
        uf2.read(image, board.chip.name)
        return image
    try:
        with image.open("rb") as file:
            data = file.read(_ESP_PARTITIONS_AT + 2)
    except OSError as error:
        raise UsageError(f"{image}: cannot read it: {error.strerror}") from None
    whole = data.startswith(_ESP_PARTITION_MAGIC, _ESP_PARTITIONS_AT - board.chip.image_offset)
    ours = data[:1] == _ESP_MAGIC and int.from_bytes(data[_ESP_ID], "little") == board.chip.image_id
    if not (ours and whole):
        raise UsageError(
            f"{image}: it is no whole image for the {board.chip.name}; use a {board.firmware} .bin"
        )
    return image


def copy_to_bootloader(image: Path, drive: Path) -> None:
    """Write a UF2 to the drive of an RP2040's or RP2350's boot ROM."""
    say(f"writing {image.name} to {drive}")
    try:
        file = (drive / "python.uf2").open("wb")
        file.write(image.read_bytes())
    except OSError as error:
        raise MccsimError(f"cannot write to {drive} ({error.strerror}); flash again") from None
    with suppress(OSError), file:  # the drive goes as soon as it has the last block
        file.flush()
        os.fsync(file.fileno())


def find_esptool() -> str:
    """It is under the GPL, so mccsim neither depends on it nor imports it."""
    program = shutil.which("esptool", path=sysconfig.get_path("scripts")) or shutil.which("esptool")
    if program is None:
        raise MissingToolError('installing MicroPython needs esptool; `pip install "esptool>=5"`')
    return program


def write_with_esptool(job: Job, port: str, image: Path) -> None:
    """Write a MicroPython image to the ESP32 on this port."""
    chip = job.board.chip
    command = [find_esptool(), "--chip", chip.name.replace("-", ""), "--port", port, "write-flash"]
    command += (["--erase-all"] if job.erase else []) + [
        hex(chip.image_offset),
        str(image.absolute()),
    ]
    if subprocess.run(command, stdin=subprocess.DEVNULL, check=False).returncode:
        raise MccsimError(
            "esptool failed, as it says above; hold BOOT while you plug it in, and flash again"
        )


def _download(board: Board) -> Path:
    """The latest release on the board's page."""
    suffix = "uf2" if board.chip.family == "rp2" else "bin"
    page = _fetch(f"{SITE}/download/{board.firmware}/").decode(errors="replace")
    pattern = rf"/resources/firmware/({board.firmware}-\d{{8}}-v(\d+)\.(\d+)\.(\d+)\.{suffix})\b"
    releases = re.findall(pattern, page)
    if not releases:
        raise MccsimError(f"{SITE} lists no release for {board.firmware}; use --image")
    name = max(releases, key=lambda release: [int(part) for part in release[1:]])[0]

    def fetch(directory: Path) -> None:
        say(f"downloading {name}")
        (directory / name).write_bytes(_fetch(f"{SITE}/resources/firmware/{name}"))
        check_image(board, directory / name)

    return cache.directory(f"downloads/{name}", fetch) / name


def _fetch(url: str) -> bytes:
    try:
        with urllib.request.urlopen(url, timeout=_DOWNLOAD_SECONDS) as response:
            data = response.read(_LARGEST)
            if response.length:  # what is still to come
                raise OSError("it was cut short, or is too large")
            return data
    except (OSError, HTTPException) as error:
        raise MccsimError(f"cannot fetch {url} ({error}); fetch it yourself for --image") from None
