"""One UF2 that holds MicroPython and a build, to drop on a board's drive."""

import os
import re
from contextlib import suppress
from pathlib import Path

from mccsim.boards import uf2
from mccsim.boards.building.file_system import sectors_holding
from mccsim.boards.building.files import SECRETS, Files
from mccsim.boards.building.python_image import PythonImage, read_python_image, refusal
from mccsim.boards.chips import MICROPYTHON
from mccsim.boards.model import Board
from mccsim.errors import UsageError

SUFFIX = ".uf2"

# The descriptor of a USB drive. Such a build of MicroPython formats its flash with FAT.
_MASS_STORAGE = re.compile(rb"\x09\x04.\x00\x02\x08\x06\x50", re.DOTALL)


def choose_image(path: Path, board: Board, out: Path) -> PythonImage:
    """Refuses whatever cannot become a file that works."""
    if (board.chip.family, board.python) != ("rp2", MICROPYTHON):
        raise UsageError(
            f"--image is for an RP2040 or RP2350 under MicroPython, which {board.name} is not; "
            "drop it, and give --out a folder"
        )
    if out.suffix.lower() != SUFFIX or os.path.isdir(out):
        raise UsageError(f"--out {out}: with --image it names a file, such as bench{SUFFIX}")
    image = read_python_image(path, board)
    target = os.path.realpath(out)  # which sees through a folder that has yet to be made
    if os.path.exists(target) and path.samefile(target):
        raise UsageError(
            f"--out {out}: that is the --image; use another name, such as bench{SUFFIX}"
        )
    if image.has_wifi() and not board.wifi:
        raise UsageError(
            f"{path}: it is for a board with Wi-Fi, which {board.name} lacks; name such a --board, "
            f"or use an image for {board.firmware}"
        )
    if _MASS_STORAGE.search(image.program):
        raise refusal(path, board, "it keeps its files on a USB drive, which mccsim cannot fill")
    return image


def write(out: Path, image: PythonImage, files: Files) -> None:
    """The image's own files, if it came with any, are left out."""
    program = {at: data for at, data in image.file.sectors().items() if at not in image.file_system}
    data = uf2.pack(image.file, program | sectors_holding(files, image.file_system))
    mode = 0o600 if SECRETS in files else 0o666
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        out.unlink(missing_ok=True)  # or the new file would keep the old one's permissions
        with open(out, "xb", opener=lambda path, flags: os.open(path, flags, mode)) as file:
            file.write(data)
    except OSError as error:
        with suppress(OSError):
            out.unlink()
        raise UsageError(f"--out {out}: {error.strerror}; write it somewhere else") from None
