"""The console of an ESP32, used so that it neither loses a request nor holds a reply up.

Input waits in a small ring, and a UART cannot tell the host to pause. So a host sends a long
request in pieces, each ended by ETB, and waits for a `more` event after each.

MicroPython's `print` waits in C, where no bus is served: for the UART's FIFO, and on an ESP32-C3
for 200 ms when a USB terminal has stopped reading. So output goes in pieces that fit at once.
"""

import sys
import time

import machine

from mccfw.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

RING_BYTES = const(259)  # what the ring holds

_CTRL_C = const(0x03)
_ETB = const(0x17)
_MORE = '{"event": "more"}'

_PIECE = const(60)  # less than a USB packet, and two fit in the UART's FIFO
_BYTE_US = const(87)  # at 115200 bit/s. Stock builds print on the UART even when USB is in use.
_USB_PATIENCE_MS = const(50)  # as ESP-IDF's own console has it
_BLOCKED_MS = const(400)  # an ESP32-S3 waits 500 ms in each write to a terminal that does not read

# The ESP32-C3's registers, from ESP-IDF's soc component.
_UART0_FIFO = const(0x60000000)
_USB_EP1_CONF = const(0x60043004)
_SERIAL_IN_EP_DATA_FREE = const(2)

_time: "Any" = time  # the stubs give ticks a type of their own
_sys: "Any" = sys
_view: "Any" = memoryview  # MicroPython's takes a string too, which spares a copy


class Console:
    def __init__(self, has_input: "Callable[[int], bool]", has_serial_jtag: bool) -> None:
        self._has_input = has_input
        self._has_serial_jtag = has_serial_jtag
        self._usb_is_read = True
        self._byte = bytearray(1)
        self._typed = bytearray(2 * RING_BYTES)
        self._wrote_at = self._busy_us = 0

    def read(self) -> bytes:
        """Empty the ring. Ctrl-C is raised from here, as on every MicroPython board."""
        byte, typed, count = self._byte, self._typed, 0
        has_input, readinto = self._has_input, _sys.stdin.buffer.readinto
        while count < len(typed) and has_input(0):
            readinto(byte)
            if byte[0] == _CTRL_C:
                raise KeyboardInterrupt
            if byte[0] == _ETB:
                self.write(_MORE)
                break
            typed[count] = byte[0]
            count += 1
        return bytes(memoryview(typed)[:count])

    def write(self, line: str) -> None:
        rest = _view(line)
        while len(rest):
            took_ms = self._write_piece(rest[:_PIECE])
            rest = rest[_PIECE:]
            if took_ms > _BLOCKED_MS:  # so many waits would wake the watchdog
                _sys.stdout.buffer.write(rest)
                break
        self._write_piece(b"\r\n")

    def _write_piece(self, piece: "bytes | memoryview") -> int:
        """Returns how many milliseconds the write itself took. Buses are served in each sleep."""
        since_us = _time.ticks_diff(_time.ticks_us(), self._wrote_at)
        busy_us = self._busy_us - since_us if 0 <= since_us < self._busy_us else 0
        if busy_us > _PIECE * _BYTE_US:
            _time.sleep_us(busy_us - _PIECE * _BYTE_US)
            busy_us = _PIECE * _BYTE_US
        bypass = self._has_serial_jtag and not self._usb_has_room()
        self._wrote_at, self._busy_us = _time.ticks_us(), busy_us + len(piece) * _BYTE_US
        if bypass:  # somebody may still be listening on the UART
            for byte in piece:
                machine.mem32[_UART0_FIFO] = byte
        else:
            _sys.stdout.buffer.write(piece)
        return _time.ticks_diff(_time.ticks_us(), self._wrote_at) // 1000

    def _usb_has_room(self) -> bool:
        """A terminal that has gone is waited for only once."""
        began = _time.ticks_ms()
        while not machine.mem32[_USB_EP1_CONF] & _SERIAL_IN_EP_DATA_FREE:
            waited_ms = _time.ticks_diff(_time.ticks_ms(), began)
            if not self._usb_is_read or waited_ms > _USB_PATIENCE_MS:
                self._usb_is_read = False
                return False
            _time.sleep_us(200)
        self._usb_is_read = True
        return True
