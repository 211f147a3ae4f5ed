"""List the boards, or check one's file and show its wiring."""

import argparse
from pathlib import Path

from mccsim.boards.diagram import draw
from mccsim.boards.reader import built_in, find_board, read_board
from mccsim.boards.wiring import connections
from mccsim.errors import UsageError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `mccsim boards`."""
    parser.add_argument("board", nargs="?", metavar="NAME", help="a board, or a .toml file")
    parser.add_argument("--svg", type=Path, metavar="FILE", help="draw its wiring diagram")


def execute(options: argparse.Namespace) -> None:
    """Carry out `mccsim boards`. Raises MccsimError if it fails."""
    if not options.board:
        if options.svg:
            raise UsageError("--svg needs a board; name one")
        for name, path in built_in().items():
            print(f"{name:20}{read_board(path).title}")
        return
    board = find_board(options.board)
    print(f"{board.title} ({board.chip.name}, {board.python})")
    for pin, use in connections(board):
        print(f"  {pin:8}{use}")
    if options.svg:
        try:
            options.svg.write_text(draw(board), "utf-8")
        except OSError as error:
            raise UsageError(f"--svg {options.svg}: {error.strerror}; choose another") from None
