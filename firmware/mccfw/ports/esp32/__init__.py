"""The ESP32, ESP32-S3 and ESP32-C3 under MicroPython 1.24 or newer."""

import machine

from mccfw.compat import TYPE_CHECKING, const
from mccfw.ports.board import WATCHDOG_MS
from mccfw.ports.esp32.port import UartPort, one_character_ms
from mccfw.ports.micropython_board import MicroPythonBoard

if TYPE_CHECKING:
    from collections.abc import Callable

    from mccfw.line import Line
    from mccfw.ports import Port

_A_WEEK_MS = const(7 * 24 * 3_600_000)


class Esp32Platform(MicroPythonBoard):
    _guarded = False

    def __init__(self) -> None:
        super().__init__()
        self._uarts: dict[int, machine.UART] = {}

    def open_port(self, index: int, line: "Line", wiring: dict) -> "Port":
        """A UART is kept for the next bench: older MicroPythons free its queue under its task."""
        if index not in self._uarts:
            # No rxbuf: with one, they also lose that queue, and with it every interrupt.
            self._uarts[index] = machine.UART(
                1 + index,  # the first is the console's
                line.baud,
                parity={"none": None, "even": 0, "odd": 1}[line.parity],
                stop=line.stop_bits,
                tx=wiring["tx"],
                rx=wiring["rx"],
                timeout_char=one_character_ms(line),
            )
        return UartPort(self._uarts[index], machine.Timer(index), line, wiring)

    def knob(self, pin: "int | str") -> "Callable[[], int]":
        return machine.ADC(machine.Pin(pin), atten=machine.ADC.ATTN_11DB).read_u16

    def guard(self, on: bool) -> None:
        """It cannot be stopped, but it can be made to wait for longer than any upload."""
        if on or self._guarded:
            self._guarded = True
            self.keep_alive = machine.WDT(timeout=WATCHDOG_MS if on else _A_WEEK_MS).feed
        super().guard(on)

    def hung_at(self) -> "int | None":
        return 0 if machine.reset_cause() == machine.WDT_RESET else None
