"""The RP2040 under MicroPython 1.24 or newer, and the RP2350 under 1.26 or newer."""

import sys

import machine
import micropython
from uctypes import bytearray_at

from mccfw.compat import TYPE_CHECKING, const
from mccfw.ports.board import WATCHDOG_MS
from mccfw.ports.micropython_board import MicroPythonBoard
from mccfw.ports.rp2.port import PioPort

if TYPE_CHECKING:
    from mccfw.line import Line
    from mccfw.ports import Port

# From pico-sdk's addressmap.h and watchdog.h for each chip.
_WATCHDOG = 0x400D8000 if "RP2350" in getattr(sys.implementation, "_machine", "") else 0x40058000
_CTRL_CLEAR = const(0x3000)
_SCRATCH0 = const(0x0C)
_WATCHDOG_ENABLE_BIT = const(30)


class Rp2Platform(MicroPythonBoard):
    """An RP2040 or RP2350 board under MicroPython."""

    def __init__(self) -> None:
        super().__init__()
        micropython.alloc_emergency_exception_buf(128)
        self.task = bytearray_at(_WATCHDOG + _SCRATCH0, 1)  # which outlasts a restart

    def open_port(self, index: int, line: "Line", port_config: dict) -> "Port":
        return PioPort(index, line, port_config)

    def set_watchdog(self, on: bool) -> None:
        if on:
            self.keep_alive = machine.WDT(timeout=WATCHDOG_MS).feed
        else:  # MicroPython has no way to stop it, and it would cut an upload short
            machine.mem32[_WATCHDOG + _CTRL_CLEAR] = 1 << _WATCHDOG_ENABLE_BIT
            self.task[0] = 0
        super().set_watchdog(on)

    def hung_at(self) -> "int | None":
        """The main loop's task when a hang restarted the board, or None.

        Every restart but a power-up goes through the watchdog, so the task has to tell.
        """
        by_watchdog = machine.reset_cause() == machine.WDT_RESET
        return self.task[0] if by_watchdog and self.task[0] else None
