"""An RS485 port made of a UART, a timer and their soft interrupts.

The UART hands over its FIFO when that holds 120 bytes, or a character after the last one. So a
silence says little, and frames are found by their length and CRC.
"""

import time

from machine import UART, Pin, Timer
from micropython import stack_use

from mccfw.compat import TYPE_CHECKING, SoftInterrupts, const, disable_irq, enable_irq
from mccfw.kernels import copy
from mccfw.line import MAX_BURST, MAX_GLITCHES
from mccfw.ports import Port, elapsed

if TYPE_CHECKING:
    from typing import Any

    from mccfw.line import Line, Receiver

_FIFO_CHUNK = const(120)
_MAX_REPLIES = const(512)  # bytes, to one burst
_RETRY_US = const(300)
_DEEPEST = const(9 * 1024)  # of the 16 KB stack, which the handlers share with the main loop

_time: "Any" = time  # the stubs give ticks a type of their own


def one_character_ms(line: "Line") -> int:
    """As MicroPython reckons it. Given less even once, the UART interrupts for every byte."""
    return 12000 // line.baud + 1


class UartPort(Port):
    def __init__(self, uart: UART, timer: Timer, line: "Line", wiring: dict) -> None:
        self._uart, self._timer, self._line = uart, timer, line
        self._off = wiring["enable_low"]
        has_enable = wiring["enable"] is not None
        self._enable = Pin(wiring["enable"], Pin.OUT, value=self._off) if has_enable else None
        self._rx = wiring["rx"]
        self._burst = bytearray(MAX_BURST)
        self._replies = bytearray(_MAX_REPLIES)
        self._queued = 0
        self._heard_at = self._heard_us = 0
        self._turnaround_us = self._patience_ms = 0
        self._handler = self._attend  # bound once
        self._raised: Exception | None = None
        self._open = self.listening = False

    def route(self, receiver: "Receiver", calls: int) -> None:
        self._receiver = receiver

    def start(self) -> None:
        # The pull-up holds the pin idle while a transceiver's receiver is switched off.
        Pin(self._rx, Pin.IN, Pin.PULL_UP)
        self.retune()
        self._uart.read()  # what came before this bench
        self._open = True
        self._uart.irq(self._handler, UART.IRQ_RX)

    def retune(self) -> None:
        line = self._line
        self.retime()
        self._uart.init(line.baud, rx=self._rx, timeout_char=one_character_ms(line))

    def retime(self) -> None:
        self._turnaround_us = self._line.turnaround_us()

    def close(self) -> None:
        self._open = False
        self._uart.irq(None, 0)
        self._timer.deinit()
        if self._enable:
            self._enable.value(self._off)

    def is_free(self) -> bool:
        return not self._queued and self._uart.txdone()

    def send(self, data: bytearray, count: int) -> None:
        if self._queued + count <= _MAX_REPLIES:
            copy(self._replies, self._queued, data, 0, count)
            self._queued += count

    def flush(self) -> None:
        self._wake_in(_RETRY_US)

    def poll(self, now: int) -> "Exception | None":
        if self.listening or self._queued or self._uart.any():
            self._attend(None)  # for the timeout, and since a full queue drops interrupts
        raised, self._raised = self._raised, None
        return raised

    def _attend(self, _source: object) -> None:
        """Both interrupts. They come between any two statements of the main loop."""
        if not self._open:
            return
        if SoftInterrupts.held or stack_use() > _DEEPEST:
            self._wake_in(_RETRY_US)
            return
        state = disable_irq()
        try:
            self._listen()
            if self._queued:
                self._reply_when_due()
        except Exception as error:  # MicroPython would only print it
            self._queued = 0
            self._raised = error
        finally:
            enable_irq(state)

    def _listen(self) -> None:
        while count := self._uart.readinto(self._burst):
            self._heard_at, self._heard_us = _time.ticks_ms(), _time.ticks_us()
            self.listening = True
            # More may be gathering in the FIFO, unseen.
            gathering_ms = self._line.characters_us(_FIFO_CHUNK + 1) // 1000
            self._patience_ms = self._line.frame_timeout_ms + gathering_ms * (count >= _FIFO_CHUNK)
            if count > MAX_GLITCHES:
                self._queued = 0  # the master has moved on
            self._receiver.receive(self._burst, count, 0)
        if self.listening and elapsed(_time.ticks_ms(), self._heard_at) > self._patience_ms:
            self.listening = False
            self._receiver.timeout()

    def _reply_when_due(self) -> None:
        quiet_us = _time.ticks_diff(_time.ticks_us(), self._heard_us)
        if 0 <= quiet_us < self._turnaround_us:
            self._wake_in(self._turnaround_us - quiet_us)
            return
        reply, self._queued = memoryview(self._replies)[: self._queued], 0
        if self._enable is None:
            self._uart.write(reply)
            return
        # The wait is here, where no collection or flash write can keep the driver on.
        try:
            self._enable.value(not self._off)
            self._uart.write(reply)
            self._uart.flush()
        finally:
            self._enable.value(self._off)

    def _wake_in(self, us: int) -> None:
        frequency: Any = 1_000_000 / us  # `period` is in milliseconds, and the stubs lack floats
        self._timer.init(mode=Timer.ONE_SHOT, freq=frequency, callback=self._handler)
