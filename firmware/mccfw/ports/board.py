"""What a board has beyond a platform: pins, a watchdog, and the description of both."""

import gc
import json

from mccfw.compat import TYPE_CHECKING, const
from mccfw.ports import Platform

if TYPE_CHECKING:
    from collections.abc import Callable

DIRECTORY = "mccfw/bench"
# Each line has a part of a linked build, a function's name there, and its real name.
FUNCTIONS = DIRECTORY + "/functions.txt"
WATCHDOG_MS = const(8000)  # about the most that an RP2040's can count
STOPPED_CLOCK = const(-1)  # in place of a task: the firmware found the hang, not the watchdog


class Board(Platform):
    """A platform with pins and a watchdog. `board_config` is the host's description of it."""

    def __init__(self) -> None:
        with open(DIRECTORY + "/board.json", "rb") as file:
            self.board_config: dict = json.load(file)
        self.details = {"board": self.board_config["name"]}
        # First of all: drivers off, and built-in transceivers powered.
        self._held = [self.output(pin, level) for pin, level in self.board_config["held"]]
        pin, kind = self.board_config["led"]
        self.light = self.led(pin, kind) if pin is not None else lambda _on: None

    def collect_garbage(self) -> None:
        gc.collect()

    def output(self, pin: "int | str", level: bool) -> "Callable[[bool], None]":
        """Make a pin an output at this level. Returns a function that sets the level."""
        raise NotImplementedError

    def led(self, pin: "int | str", kind: str) -> "Callable[[bool], None]":
        """Returns a function that lights the LED on a pin, or puts it out."""
        unlit = kind == "low"
        drive = self.output(pin, unlit)
        return lambda on: drive(on != unlit)

    def switch(self, pin: "int | str") -> "Callable[[], bool]":
        """Returns a function that tells whether a pin is being pulled to ground."""
        raise NotImplementedError

    def knob(self, pin: "int | str") -> "Callable[[], int]":
        """Returns a function that reads an analogue pin, from 0 to 65535."""
        raise NotImplementedError

    def set_watchdog(self, on: bool) -> None:
        """While this is on, the board restarts unless `keep_alive` is called in time."""

    def hung_at(self) -> "int | None":
        """The main loop's task when a hang restarted the board: 0 if unknown, None if no hang."""

    def restart(self) -> None:
        """Restart the chip."""
        raise NotImplementedError

    def describe(self, error: Exception) -> str:
        """An exception as one line for the user."""
        return f"{type(error).__name__}: {error}"
