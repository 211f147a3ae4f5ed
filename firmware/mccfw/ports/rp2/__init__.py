"""The RP2040 under MicroPython 1.24 or newer."""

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

# RP2040 data sheet, sections 2.1.2 and 4.7.6.
_WATCHDOG_CTRL_CLEAR = 0x4005B000
_WATCHDOG_SCRATCH0 = 0x4005800C
_WATCHDOG_ENABLE_BIT = const(30)


class Rp2Platform(MicroPythonBoard):
    def __init__(self) -> None:
        super().__init__()
        micropython.alloc_emergency_exception_buf(128)
        self.task = bytearray_at(_WATCHDOG_SCRATCH0, 1)  # which outlasts a restart

    def open_port(self, index: int, line: "Line", wiring: dict) -> "Port":
        return PioPort(index, line, wiring)

    def guard(self, on: bool) -> None:
        if on:
            self.keep_alive = machine.WDT(timeout=WATCHDOG_MS).feed
        else:  # MicroPython has no way to stop it, and it would cut an upload short
            machine.mem32[_WATCHDOG_CTRL_CLEAR] = 1 << _WATCHDOG_ENABLE_BIT
            self.task[0] = 0
        super().guard(on)

    def hung_at(self) -> "int | None":
        """Every restart but a power-up goes through the watchdog, so the task has to tell."""
        by_watchdog = machine.reset_cause() == machine.WDT_RESET
        return self.task[0] if by_watchdog and self.task[0] else None
