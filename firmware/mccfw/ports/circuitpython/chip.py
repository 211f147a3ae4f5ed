"""CircuitPython itself, on a microcontroller."""

import gc
import sys

import microcontroller
import storage
import supervisor
from watchdog import WatchDogMode

from mccfw.compat import TYPE_CHECKING
from mccfw.ports.board import WATCHDOG_MS
from mccfw.ports.circuitpython.nvm import NvmFolder
from mccfw.ports.circuitpython.polled import PolledBoard, find_pin

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from mccfw.ports.files import Folder

_chip: "Any" = microcontroller  # the stubs allow for chips without a watchdog or NVM


class CircuitPythonPlatform(PolledBoard):
    """A board that runs CircuitPython."""

    _watchdog_on = False

    def __init__(self) -> None:
        super().__init__()
        supervisor.status_bar.console = False  # its escape codes would spoil a reply's line
        print()  # switching it off prints one more, which must not share the first event's line
        supervisor.runtime.autoreload = False  # a computer writes to the drive when it pleases

    def tidy_heap(self, building: bool) -> None:
        super().tidy_heap(building)
        gc.collect()

    def ticks_ms(self) -> int:
        return supervisor.ticks_ms()  # time.monotonic is a float, and loses its milliseconds

    def open_folder(self, path: str) -> "Folder":
        """A folder on the drive if the firmware may write there, or else in the chip's NVM.

        The drive is the computer's to write, unless boot.py has taken it.
        """
        return NvmFolder(_chip.nvm) if storage.getmount("/").readonly else super().open_folder(path)

    def has_input(self) -> bool:
        return bool(supervisor.runtime.serial_bytes_available)

    def read_console(self) -> bytes:
        text = ""
        while self.has_input() and len(text) < 64:
            text += sys.stdin.read(1)
        return text.encode()

    def write_console(self, line: str) -> None:
        print(line)

    def knob(self, pin: "int | str") -> "Callable[[], int]":
        import analogio

        wiper = analogio.AnalogIn(find_pin(pin))
        return lambda: wiper.value

    def set_watchdog(self, on: bool) -> None:
        if on:
            _chip.watchdog.timeout = WATCHDOG_MS / 1000
        _chip.watchdog.mode = WatchDogMode.RESET if on else None
        self._watchdog_on = on

    def keep_alive(self) -> None:
        if self._watchdog_on:  # otherwise feeding it raises
            _chip.watchdog.feed()

    def hung_at(self) -> "int | None":
        by_watchdog = microcontroller.cpu.reset_reason == microcontroller.ResetReason.WATCHDOG
        at_boot = supervisor.runtime.run_reason == supervisor.RunReason.STARTUP
        return 0 if by_watchdog and at_boot else None

    def restart(self) -> None:
        supervisor.reload()
