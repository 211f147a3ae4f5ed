"""What `mccsim flash` has been asked to do, and its dealings with the user."""

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from mccsim.boards.model import Board
from mccsim.errors import MccsimError, UsageError

_T = TypeVar("_T")
_RETRY_SECONDS = 0.2


@dataclass(frozen=True)
class Job:
    """One run of `mccsim flash`: the board, and the user's options."""

    board: Board
    port: str | None = None
    drive: Path | None = None
    image: Path | None = None
    download: bool = False
    erase: bool = False
    yes: bool = False
    timeout: float = 30
    others: frozenset[str] = frozenset()  # the ports and drives of boards that are not meant

    def confirm(self, what: str) -> None:
        """Returns only with the user's leave."""
        if self.yes:
            say(what)
        elif not sys.stdin.isatty():
            raise UsageError(f"{what}; add --yes to go on")
        else:
            print(f"{what}. Go on? [y/N] ", end="", flush=True)
            if sys.stdin.readline().strip().lower() not in ("y", "yes"):
                raise MccsimError("stopped, as you asked")

    def wait_for(self, find: Callable[[], _T | None], otherwise: str) -> _T:
        deadline = time.monotonic() + self.timeout
        while (found := find()) is None:
            if time.monotonic() > deadline:
                raise MccsimError(otherwise)
            time.sleep(_RETRY_SECONDS)
        return found


def say(text: str) -> None:
    """Tell the user at once, even through a pipe."""
    print(text, flush=True)


def show_progress(number: int, count: int, path: str) -> None:
    """Tell the user which of `count` files is being copied."""
    say(f"  {number:3}/{count} {path}")


def spare_name(name: str, is_taken: Callable[[str], bool]) -> str:
    """For somebody else's main file, which is kept."""
    number = 1
    while is_taken(f"{name}.old{number}"):
        number += 1
    return f"{name}.old{number}"
