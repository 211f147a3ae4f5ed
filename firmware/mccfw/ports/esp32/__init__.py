"""The ESP32, ESP32-S3 and ESP32-C3 under MicroPython 1.24 or newer.

Nothing here uses `machine.Timer`. On 1.26 to 1.28, the 255th `Timer.init` stops the chip's clock.
"""

import sys
import time

import machine

from mccfw.compat import TYPE_CHECKING, const, min
from mccfw.ports.board import STOPPED_CLOCK, WATCHDOG_MS
from mccfw.ports.esp32.console import RING_BYTES, Console
from mccfw.ports.esp32.port import UartPort
from mccfw.ports.micropython_board import MicroPythonBoard

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from mccfw.line import Line
    from mccfw.ports import Port

_A_WEEK_MS = const(7 * 24 * 3_600_000)
_TICK_MS = const(10)  # FreeRTOS's
_LONGEST_SLEEP_MS = const(3)  # during which nothing looks at the console or the network
_CLOCK_NOTE = b"mccsim: the clock stopped"

_implementation: "Any" = sys.implementation


class Esp32Platform(MicroPythonBoard):
    _watchdog_on = False

    def __init__(self) -> None:
        # As board files name it. MicroPython says "... with ESP32S3" or "... with ESP32-C3FH4".
        name = _implementation._machine.split()[-1]
        self.chip = "esp32-c3" if "C3" in name else "esp32-s3" if "S3" in name else "esp32"
        self._ports: dict[int, UartPort] = {}
        self.replied_at = 0  # on any port, by ticks_us
        self._terminal = Console(self._has_input, self.chip == "esp32-c3")
        super().__init__()
        release = ".".join(map(str, _implementation.version[:3]))
        self.details.update(chip=self.chip, release=release, console_bytes=RING_BYTES)

    def open_port(self, index: int, line: "Line", port_config: dict) -> "Port":
        """Each port is made once, and serves every bench. UartPort says why."""
        if index not in self._ports:
            self._ports[index] = UartPort(
                self, 1 + index, line, port_config
            )  # UART 0 is the console's
        self._ports[index].take(line)
        return self._ports[index]

    def release(self) -> None:
        """Before the prompt. Up to 1.26, an interrupt that outlives a soft reset is a crash."""
        for port in self._ports.values():
            port.release()

    def wait(self, ms: int) -> None:
        """A wait for input lasts until the next tick, which is too long for some things."""
        for index in self._ports:
            if self._ports[index].queued or self._ports[index].listening:
                ms = min(ms, 1)
        if 0 < ms < _TICK_MS:
            time.sleep_us(1000 * min(ms, _LONGEST_SLEEP_MS))
            ms = 0
        super().wait(ms)

    def read_console(self) -> bytes:
        return self._terminal.read() if self._console_readable else b""

    def write_console(self, line: str) -> None:
        self._terminal.write(line)

    def knob(self, pin: "int | str") -> "Callable[[], int]":
        return machine.ADC(machine.Pin(pin), atten=machine.ADC.ATTN_11DB).read_u16

    def set_watchdog(self, on: bool) -> None:
        """It cannot be stopped, but it can be made to wait for longer than any upload."""
        if on or self._watchdog_on:
            self._watchdog_on = True
            self.keep_alive = machine.WDT(timeout=WATCHDOG_MS if on else _A_WEEK_MS).feed
        super().set_watchdog(on)

    def restart_for_clock(self) -> None:
        """With no clock, no wait ends. So the reason is left in memory that outlasts a restart."""
        machine.RTC().memory(_CLOCK_NOTE)
        machine.reset()

    def hung_at(self) -> "int | None":
        if machine.RTC().memory() == _CLOCK_NOTE:
            machine.RTC().memory(b"")
            return STOPPED_CLOCK
        return 0 if machine.reset_cause() == machine.WDT_RESET else None
