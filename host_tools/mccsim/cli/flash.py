"""Put a bench on a board, with MicroPython if it needs that, and see it start."""

import argparse
from pathlib import Path

from mccsim.boards.building import budget
from mccsim.boards.building.files import assemble
from mccsim.boards.chips import BLINKA, CIRCUITPYTHON, MICROPYTHON
from mccsim.boards.flashing import circuitpython, micropython
from mccsim.boards.flashing.images import check_image
from mccsim.boards.flashing.job import Job, say
from mccsim.cli import arguments, build
from mccsim.errors import UsageError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `mccsim flash`."""
    build.add_shared_arguments(parser)
    parser.add_argument("--port", metavar="PORT", help="its console; default: the only one")
    parser.add_argument("--drive", type=Path, metavar="DIR", help="its UF2 or CIRCUITPY drive")
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--image", type=Path, metavar="FILE", help="Python, if the board needs it")
    source.add_argument(
        "--download", action="store_true", help="fetch MicroPython, if it is needed"
    )
    parser.add_argument("--erase", action="store_true", help="wipe an ESP32's whole flash first")
    parser.add_argument("--yes", action="store_true", help="do not ask before replacing anything")
    parser.add_argument(
        "--timeout", type=arguments.seconds, default=30, metavar="SECONDS", help="for each step"
    )


def execute(options: argparse.Namespace) -> None:
    """Carry out `mccsim flash`. Raises MccsimError if it fails."""
    plan, board, wifi = build.prepare(options)
    if board.python == BLINKA:
        raise UsageError(
            f"{board.name} is a computer; use `mccsim build`, and run its main.py there"
        )
    if options.erase and board.chip.family != "esp32":
        raise UsageError("--erase is for an ESP32; drop it")
    if options.drive and not options.drive.is_dir():
        raise UsageError(f"--drive {options.drive}: there is no such folder; is it mounted?")
    image = options.image and check_image(board, options.image)
    files = assemble(plan, board, wifi)
    # An RP2040 or RP2350 is asked for its heap. An ESP32's grows with use, so it cannot be.
    if (board.chip.family, board.python) != ("rp2", MICROPYTHON):
        say(f"{board.name}: {budget.check(plan, board, files)}")
    chosen = {key: getattr(options, key) for key in ("port", "drive", "download", "erase", "yes")}
    job = Job(board, image=image, timeout=options.timeout, **chosen)
    arguments.stop_on_signals()
    if board.python == CIRCUITPYTHON:
        circuitpython.flash(job, files)
    else:
        micropython.flash(job, plan, wifi)
