"""What the RP2040 and the ESP32 have in common under MicroPython.

MicroPython raises Ctrl-C anywhere, even inside littlefs, which then hands out blocks that are in
use. So it is left to do that only while the watchdog is off and no file can be written. At other
times Ctrl-C is a byte like any other, and `read_console` raises it.
"""

import gc
import io
import select
import sys
import time

import machine
from machine import Pin
from micropython import kbd_intr

from mccfw.compat import TYPE_CHECKING, const
from mccfw.ports.board import FUNCTIONS, Board

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from mccfw.line import Answer, Line
    from mccfw.ports import Network
    from mccfw.ports.can import CanPort
    from mccfw.ports.files import Folder
    from mccfw.ports.wifi import Wifi

# Interrupts do not end a wait, so this bounds how long a queued command lies unapplied.
_LONGEST_WAIT_MS = const(5)
_CONSOLE_BYTES_AT_ONCE = const(64)
_CTRL_C = const(3)
_NO_KEY = const(-1)
# A heap that is left to fill up is strewn with live floats, and has no room for a file's buffers.
_COLLECT_WHILE_BUILDING = const(24 * 1024)
_KEPT_CLEAR = const(40 * 1024)  # motors take up to 26 KB of it once they run

_WS2812_NS = (400, 850, 800, 450)
_WS2812_COLOURS = (b"\0\0\0", b"\x10\x10\x10")


def _real_name(module: str, function: str) -> str:
    """A linked build has short names, and a list of the real ones in its flash."""
    try:
        with open(FUNCTIONS) as file:
            for line in file:
                if line.startswith(f"{module} {function} "):
                    return line.split(" ", 2)[2].strip()
    except (OSError, MemoryError):
        pass  # A build from source has no list.
    return f"{function} of {module}"


class MicroPythonBoard(Board):
    """What all boards that run MicroPython share: pins, console, watchdog and Wi-Fi."""

    _wifi: "Wifi | None" = None

    def __init__(self) -> None:
        super().__init__()
        self._console = select.poll()
        self._console.register(sys.stdin, select.POLLIN)
        self._console_readable = False
        if self.board_config["wifi"]:
            self._start_wifi()

    def _start_wifi(self) -> None:
        from mccfw.ports.wifi import Wifi

        self._wifi = Wifi(self)

    def set_watchdog(self, on: bool) -> None:
        kbd_intr(_NO_KEY if on else _CTRL_C)

    def open_folder(self, path: str) -> "Folder":
        kbd_intr(_NO_KEY)
        return super().open_folder(path)

    def tidy_heap(self, building: bool) -> None:
        gc.collect()
        free = gc.mem_free()
        if building:
            gc.threshold(min(_COLLECT_WHILE_BUILDING, free // 8))
        else:
            gc.threshold(max(free - _KEPT_CLEAR, free // 4))

    def ticks_ms(self) -> int:
        return time.ticks_ms()  # pyright: ignore[reportReturnType]

    def open_can(self, index: int, line: "Line", port_config: dict) -> "CanPort":
        from mccfw.ports.spi_can import open_mcp2515

        return open_mcp2515(line, port_config)

    def listen(self, host: str, port: int, answer: "Answer") -> "Network":
        if self._wifi is None:
            raise ValueError("Modbus TCP needs Wi-Fi")
        return self._wifi.listen(host, port, answer)

    def wait(self, ms: int) -> None:
        ms = min(ms, _LONGEST_WAIT_MS)
        self._console_readable = self._wifi.wait(ms) if self._wifi else self._has_input(ms)

    def read_console(self) -> bytes:
        data = b""
        while self._console_readable and len(data) < _CONSOLE_BYTES_AT_ONCE:
            data += sys.stdin.buffer.read(1)
            if data[-1] == _CTRL_C:
                raise KeyboardInterrupt
            self._console_readable = self._has_input(0)
        return data

    def write_console(self, line: str) -> None:
        print(line)

    def output(self, pin: "int | str", level: bool) -> "Callable[[bool], None]":
        return Pin(pin, Pin.OUT, value=level).value

    def led(self, pin: "int | str", kind: str) -> "Callable[[bool], None]":
        if kind != "rgb":
            return super().led(pin, kind)
        data = Pin(pin, Pin.OUT, value=0)
        return lambda on: machine.bitstream(data, 0, _WS2812_NS, _WS2812_COLOURS[on])

    def switch(self, pin: "int | str") -> "Callable[[], bool]":
        level = Pin(pin, Pin.IN, Pin.PULL_UP).value
        return lambda: not level()

    def knob(self, pin: "int | str") -> "Callable[[], int]":
        return machine.ADC(Pin(pin)).read_u16

    def restart(self) -> None:
        machine.reset()

    def describe(self, error: Exception) -> str:
        """An exception as one line for the user, with the place where it was raised."""
        traceback: Any = io.StringIO()
        sys.print_exception(error, traceback)
        frames = [line.split() for line in traceback.getvalue().split("\n") if "  File " in line]
        place = f" (in {_real_name(frames[-1][1][1:-2], frames[-1][-1])})" if frames else ""
        return super().describe(error) + place

    def _has_input(self, ms: int) -> bool:
        for _ in self._console.ipoll(ms):  # unlike poll, it allocates nothing
            return True
        return False
