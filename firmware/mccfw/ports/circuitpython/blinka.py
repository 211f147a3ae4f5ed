"""CircuitPython's API on a Linux computer. The console is standard input and output."""

import os
import select
import time

import microcontroller

from mccfw.compat import TYPE_CHECKING
from mccfw.ports.circuitpython.polled import PolledBoard

if TYPE_CHECKING:
    from typing import Any

_STDIN = 0
_HEADER_UART = "/dev/serial0"


class BlinkaPlatform(PolledBoard):
    """CircuitPython's interface on a computer, through Adafruit Blinka."""

    RECORD_BYTES = 1 << 17

    _has_console = True

    def __init__(self) -> None:
        super().__init__()
        # Blinka calls the header's UART port 1, and /dev/serial1 is Bluetooth's.
        pins: Any = microcontroller.pin  # pyright: ignore[reportAttributeAccessIssue]
        pins.uartPorts = ((os.environ.get("MCCSIM_UART", _HEADER_UART), pins.D14, pins.D15),)

    def ticks_ms(self) -> int:
        return time.monotonic_ns() // 1_000_000

    def has_input(self) -> bool:
        return self._has_console and bool(select.select([_STDIN], [], [], 0)[0])

    def read_console(self) -> bytes:
        if not self.has_input():
            return b""
        data = os.read(_STDIN, 1024)
        self._has_console = bool(data)  # a service has none, and goes on without
        return data

    def write_console(self, line: str) -> None:
        print(line, flush=True)

    def restart(self) -> None:
        raise SystemExit(1)  # that is the service manager's job
