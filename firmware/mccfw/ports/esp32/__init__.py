"""The ESP32, ESP32-S3 and ESP32-C3 under MicroPython 1.24 or newer.

Nothing here uses `machine.Timer`. On 1.26 to 1.28, the 255th `Timer.init` stops the chip's clock.
"""

import gc
import sys
import time

import esp32
import machine

from mccfw.compat import TYPE_CHECKING, const, max, min
from mccfw.ports import elapsed
from mccfw.ports.board import STOPPED_CLOCK, WATCHDOG_MS
from mccfw.ports.esp32.console import RING_BYTES, Console
from mccfw.ports.esp32.port import UartPort
from mccfw.ports.micropython_board import MicroPythonBoard

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from mccfw.line import Answer, Line, Pieces
    from mccfw.ports import Network, Port

_A_WEEK_MS = const(7 * 24 * 3_600_000)
_TICK_MS = const(10)  # FreeRTOS's
_LONGEST_SLEEP_MS = const(3)  # during which nothing looks at the console or the network
# What ESP-IDF still needs once the radio is on: to join a network, and to serve four masters.
_RADIO_BYTES = const(22 * 1024)
_UART_BYTES = const(5 * 1024)  # for each bus: its driver and its task
_PACKET_BYTES = const(1600)
_RADIO_CHECK_MS = const(500)
_MORE_THAN_ANY_SRAM = const(512 * 1024)
_ITEM_BYTES = const(4)  # in a list
# To what is asked for, MicroPython adds 2 KB, or a little less than one part in 39 if that is more.
_LEAST_OVERHEAD = const(2560)
_OVERHEAD_PARTS = const(39)
_ANCHOR_ITEMS = const(8)  # MicroPython frees an area unless more than its first block is in use
_CLOCK_NOTE = b"mccsim: the clock stopped"

_implementation: "Any" = sys.implementation


def _idf_heap() -> "tuple[int, int]":
    """The bytes that ESP-IDF has free: in all, and in its largest block."""
    free = largest = 0
    for _, region_free, region_largest, _ in esp32.idf_heap_info(esp32.HEAP_DATA):
        free += region_free
        largest = max(largest, region_largest)
    return free, largest


def _joined(answered: "tuple[int, Pieces] | None") -> "tuple[int, Pieces] | None":
    """Replies that are due together become one piece.

    Each `send` takes 1.5 KB of Wi-Fi's heap until it is acknowledged, however short it is.
    """
    if answered:
        pieces = answered[1]
        for index in range(len(pieces) - 1, 0, -1):
            if not pieces[index][0]:
                ms, data = pieces[index - 1]
                pieces[index - 1] = ms, data + pieces.pop(index)[1]
    return answered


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

    def _start_wifi(self) -> None:
        """The radio takes its RAM first. In a linked build, `Wifi` comes with much of the bench."""
        import network

        network.WLAN(network.STA_IF).active(True)
        self._claim_heap()
        self._check_radio()
        super()._start_wifi()

    def _claim_heap(self) -> None:
        """Grow Python's heap now, in one step, by all that the radio can spare.

        Left alone, it doubles once and then takes all that ESP-IDF has, which ends the network.
        """
        free, largest = _idf_heap()
        heap = gc.mem_alloc() + gc.mem_free() - largest
        spare = free - _RADIO_BYTES - _UART_BYTES * self.board_config["buses"]
        # The heap cannot grow by less than its own size. With PSRAM there is enough for both.
        if heap <= spare < _MORE_THAN_ANY_SRAM:
            area = min(spare, largest)
            area -= max(_LEAST_OVERHEAD, area // _OVERHEAD_PARTS)
            try:
                anchor: list = [None] * (area // _ITEM_BYTES)
            except MemoryError:  # the radio was quicker
                return
            # The list shrinks where it is, and keeps the new area from being freed.
            anchor.clear()
            anchor.extend(range(_ANCHOR_ITEMS))
            self._anchor = anchor

    def _check_radio(self) -> None:
        """Python's heap still grows when it is full, and nothing can forbid that."""
        self._radio_checked_at = self.ticks_ms()
        self.details["radio_heap"] = largest = _idf_heap()[1]
        if largest < _PACKET_BYTES:
            self.warn("Wi-Fi has no heap left, so Modbus TCP may stop; flash a smaller bench")

    def open_port(self, index: int, line: "Line", port_config: dict) -> "Port":
        """Each port is made once, and serves every bench. UartPort says why."""
        if index not in self._ports:
            number = 1 + index  # UART 0 is the console's
            self._ports[index] = UartPort(self, number, line, port_config)
        self._ports[index].take(line)
        return self._ports[index]

    def listen(self, host: str, port: int, answer: "Answer") -> "Network":
        return super().listen(host, port, lambda received: _joined(answer(received)))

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
        if self._wifi and elapsed(self.ticks_ms(), self._radio_checked_at) >= _RADIO_CHECK_MS:
            self._check_radio()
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
