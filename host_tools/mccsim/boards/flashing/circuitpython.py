"""Flashes a board that runs CircuitPython, or that is to, through its drive."""

import re
from dataclasses import replace
from pathlib import Path

from mccsim.boards.building import folder
from mccsim.boards.building.files import Files, main_file
from mccsim.boards.flashing import images
from mccsim.boards.flashing.confirming import confirm_serving
from mccsim.boards.flashing.finding import (
    CIRCUITPY,
    describe,
    find_bootloader,
    find_drive,
    find_port,
    single_out,
)
from mccsim.boards.flashing.job import Job, say, show_progress, spare_name
from mccsim.boards.flashing.prompt import reload_circuitpython
from mccsim.errors import MccsimError, UsageError

OLDEST = 9

_FIRST_PROGRAM = b'print("Hello World!")'  # what a new drive comes with


def flash(job: Job, files: Files) -> None:
    """Put a build on a CircuitPython board, and first CircuitPython if the board lacks it."""
    job = single_out(job)
    drive = find_drive(job, CIRCUITPY) or _install(job)
    version = re.search(r"CircuitPython (\d+)\S*", describe(drive, CIRCUITPY))
    if not version or int(version[1]) < OLDEST:
        raise UsageError(
            f"mccsim needs CircuitPython {OLDEST} or newer on {drive}; hold BOOTSEL while you plug "
            "the board in, and flash with --image"
        )
    say(f"found {version[0]} at {drive}")
    try:
        _keep_foreign_main(job, drive, files)
        folder.enlarge_stack(drive)
        changed = folder.synchronise(drive, files, show_progress)
    except OSError as error:
        raise MccsimError(f"cannot write to {drive} ({error.strerror}); flash again") from None
    say(f"{changed} files copied and verified, {len(files) - changed} unchanged; restarting")
    port = job.wait_for(lambda: find_port(job), "the board's console was not found; give --port")
    try:
        reload_circuitpython(port)
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot open {port} ({error}); see `mccsim doctor`") from None
    confirm_serving(job, port)


def _install(job: Job) -> Path:
    drive = find_bootloader(job)
    if drive is None:
        raise UsageError(
            "no CIRCUITPY drive was found; name it with --drive, or hold BOOTSEL while you plug "
            "the board in, and flash with --image"
        )
    image = images.choose_image(job, "the board has no CircuitPython")
    job.confirm(f"writing {image.name} to {drive} erases its firmware and every file")
    images.copy_to_bootloader(image, drive)
    anywhere = replace(job, drive=None)  # the new drive has another name
    return job.wait_for(
        lambda: find_drive(anywhere, CIRCUITPY), "the CIRCUITPY drive has not come; flash again"
    )


def _keep_foreign_main(job: Job, drive: Path, files: Files) -> None:
    main = drive / main_file(job.board)
    if folder.has_foreign_main(drive, files) and main.read_bytes().strip() != _FIRST_PROGRAM:
        spare = spare_name(main.name, lambda name: (drive / name).exists())
        job.confirm(f"the board has a {main.name} that is not mccsim's; it becomes {spare}")
        main.rename(drive / spare)
