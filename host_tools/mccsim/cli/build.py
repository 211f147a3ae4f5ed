"""Write the files that a board needs for a bench, or one UF2 with MicroPython too."""

import argparse
import os
from pathlib import Path

from mccsim.bench.load import load
from mccsim.bench.resolve import LINE_OPTIONS, MODBUS_TCP
from mccsim.boards.building import budget, folder, single_file
from mccsim.boards.building.files import OUR_FOLDER, SECRETS, assemble, main_file
from mccsim.boards.building.fitting import fit
from mccsim.boards.building.wifi import Wifi, read_wifi
from mccsim.boards.chips import CIRCUITPYTHON
from mccsim.boards.model import Board
from mccsim.boards.reader import find_board
from mccsim.cli import arguments
from mccsim.config.plan import Plan
from mccsim.errors import UsageError, warn

_NEWEST_KNOWN = (1, 29)  # of the releases that load mccsim's .mpy files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `mccsim build`."""
    add_shared_arguments(parser)
    parser.add_argument(
        "--out", type=Path, required=True, metavar="PATH", help="a folder, or with --image a UF2"
    )
    parser.add_argument(
        "--image", type=Path, metavar="UF2", help="MicroPython, to go in one file with the bench"
    )
    parser.add_argument("--source", action="store_true", help="write .py files, and no .mpy")


def add_shared_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options that `build` and `flash` both have."""
    parser.add_argument(
        "--board", required=True, metavar="NAME", help="see `mccsim boards`; or a .toml file"
    )
    arguments.add_bench(parser)
    parser.add_argument("--wifi", type=Path, metavar="FILE", help="ssid and password, in TOML")
    arguments.add_bus(parser.add_argument_group("the bus (of a bench file, the first)"))


def prepare(options: argparse.Namespace) -> tuple[Plan, Board, Wifi | None]:
    """The bench, fitted to the board; the board; and the Wi-Fi settings, if they are needed."""
    board = find_board(options.board)
    given = arguments.given(options, MODBUS_TCP, "echo", *LINE_OPTIONS)
    plan = load(options.bench, options.device, given)
    needs_wifi = board.wifi and plan.serves_modbus_tcp()
    wifi = read_wifi(options.wifi) if needs_wifi or options.wifi else None
    return fit(plan, board, wifi), board, wifi


def execute(options: argparse.Namespace) -> None:
    """Carry out `mccsim build`. Raises MccsimError if it fails."""
    plan, board, wifi = prepare(options)
    if options.image:
        _write_uf2(options, plan, board, wifi)
    else:
        _write_folder(options, plan, board, wifi)


def _write_uf2(options: argparse.Namespace, plan: Plan, board: Board, wifi: Wifi | None) -> None:
    image = single_file.choose_image(options.image, board, options.out)
    board = image.fitted(board)
    files = assemble(plan, board, wifi, options.source)
    figures = budget.check(plan, board, files, image.room(board))
    if image.version > _NEWEST_KNOWN and not options.source:
        warn(f"{image.title} is newer than mccsim; if the bench does not start, add --source")
    single_file.write(options.out, image, files)
    print(f"{options.out}: {image.title}; {figures}")
    if image.heap is None and not board.heap_kb:
        print(f"The image does not show its heap, so that of a usual {board.name} is assumed.")
    print(f"Hold BOOTSEL while you plug the board in, and copy the file to {board.chip.drive_id}.")
    print("That replaces its firmware and every file on it, stored settings too.")
    if SECRETS in files:
        print("The file holds the Wi-Fi password in clear; keep it private.")


def _write_folder(options: argparse.Namespace, plan: Plan, board: Board, wifi: Wifi | None) -> None:
    out = options.out
    if out.suffix.lower() == single_file.SUFFIX and not os.path.isdir(out):
        raise UsageError(f"--out {out}: a UF2 holds MicroPython too; give that with --image")
    files = assemble(plan, board, wifi, options.source)
    figures = budget.check(plan, board, files)
    try:
        ours = out / OUR_FOLDER
        is_a_checkout = (ours / "runtime" / "main_unix.py").exists()
        if folder.has_foreign_main(out, files) or is_a_checkout:
            name = OUR_FOLDER if is_a_checkout else main_file(board)
            raise UsageError(f"--out {out}: its {name} is not from a build; use another folder")
        if board.python == CIRCUITPYTHON:
            folder.enlarge_stack(out)
        folder.synchronise(out, files, lambda *_: None)
    except OSError as error:
        raise UsageError(f"--out {out}: {error.strerror}; use another folder") from None
    print(f"{out}: {figures}")
