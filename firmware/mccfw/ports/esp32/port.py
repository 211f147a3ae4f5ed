"""An RS485 port made of a UART and its soft interrupt.

The UART hands over its FIFO when that holds 120 bytes, or a character after the last one. So a
silence says little, and frames are found by their length and CRC.
"""

import time

from machine import UART, Pin
from micropython import schedule, stack_use

from mccfw.compat import TYPE_CHECKING, SoftInterrupts, const, disable_irq, enable_irq, max, min
from mccfw.kernels import copy
from mccfw.line import MAX_BURST, MAX_GLITCHES
from mccfw.ports import Port, elapsed

if TYPE_CHECKING:
    from typing import Any

    from mccfw.line import Line, Receiver
    from mccfw.ports.esp32 import Esp32Platform

_FIFO_CHUNK = const(120)
_MAX_REPLIES = const(512)  # bytes, to one burst
_DEEPEST = const(9 * 1024)  # of the 16 KB stack, which the handler shares with the main loop
# A longer wait is left to the main loop, which may itself be asleep for 15 ms more.
_LONGEST_SLEEP_US = const(16_000)
# The main loop is being starved when it has had no turn for so long, and no gap since a reply.
_STARVED_MS = const(50)
_GAP_US = const(1000)
_ESP32_TIMEOUT_BITS = const(16)  # the first ESP32 rounds its character up to a multiple of 8 bits
_DOUBTFUL_BITS = const(2)  # the UART may begin to count before the stop bits have ended
_STRIKES = const(3)

_time: "Any" = time  # the stubs give ticks a type of their own


def _one_character_ms(line: "Line") -> int:
    """As MicroPython reckons it. Given less even once, the UART interrupts for every byte."""
    return 12000 // line.baud + 1


class UartPort(Port):
    """It outlives its bench, with its UART and its handler, for three reasons.

    MicroPython's scheduler keeps its last 8 handlers, and all that they refer to, from being freed.
    `irq(None)` frees the UART's task, for which there may be no room again once the heap has grown.
    And up to 1.25, making the UART again frees its queue under that task.
    """

    COUNTERS = ("restarts",)

    def __init__(
        self, board: "Esp32Platform", number: int, line: "Line", port_config: dict
    ) -> None:
        self._board = board
        self._off = port_config["enable_low"]
        has_enable = port_config["enable"] is not None
        self._enable = Pin(port_config["enable"], Pin.OUT, value=self._off) if has_enable else None
        self._rx = port_config["rx"]
        self._burst = bytearray(MAX_BURST)
        self._replies = bytearray(_MAX_REPLIES)
        self._heard_at = self._heard_us = self._due_us = self._polled_at = 0
        self._turnaround_us = self._unseen_us = self._gathering_ms = self._patience_ms = 0
        self._retry = self._try_again  # bound once
        self._open = self._retrying = False
        self.take(line)
        # No rxbuf: with one, releases up to 1.25 lose the queue, and with it every interrupt.
        self._uart: Any = UART(
            number,
            line.baud,
            parity={"none": None, "even": 0, "odd": 1}[line.parity],
            stop=line.stop_bits,
            tx=port_config["tx"],
            rx=self._rx,
            timeout_char=_one_character_ms(line),
        )
        self._uart.irq(self._interrupt, UART.IRQ_RX)

    def take(self, line: "Line") -> None:
        """Become the port of a new bench."""
        self._line = line
        self._raised: Exception | None = None
        self.listening = False
        self.queued = self.restarts = 0
        # Each counts in a row: errors and restarts since a reply, and bursts since an interrupt.
        self._errors = self._vain_restarts = self._unannounced = 0

    def route(self, receiver: "Receiver", calls: int) -> None:
        self._receiver: Any = receiver

    def start(self) -> None:
        # The pull-up holds the pin idle while a transceiver's receiver is switched off.
        Pin(self._rx, Pin.IN, Pin.PULL_UP)
        self.apply_baud()
        while count := min(self._uart.any(), MAX_BURST):  # what came before this bench
            self._uart.readinto(self._burst, count)
        self._open = True

    def apply_baud(self) -> None:
        line = self._line
        self.apply_turnaround()
        self._uart.init(line.baud, rx=self._rx, timeout_char=_one_character_ms(line))

    def apply_turnaround(self) -> None:
        line = self._line
        self._turnaround_us = line.turnaround_us()
        self._gathering_ms = line.characters_us(_FIFO_CHUNK + 1) // 1000
        bits = _ESP32_TIMEOUT_BITS if self._board.chip == "esp32" else line.character_bits
        self._unseen_us = (bits - _DOUBTFUL_BITS) * 1_000_000 // line.baud

    def close(self) -> None:
        self._open = False
        self.queued = 0
        self._receiver = None  # it leads to the whole bench
        if self._enable:
            self._enable.value(self._off)

    def release(self) -> None:
        """For good."""
        self.close()
        self._uart.irq(None, 0)

    def is_free(self) -> bool:
        return not self.queued and self._uart.txdone()

    def send(self, data: bytearray, count: int) -> None:
        if self.queued + count <= _MAX_REPLIES:
            copy(self._replies, self.queued, data, 0, count)
            self.queued += count

    def flush(self) -> None:
        self._service_soon()

    def poll(self, now: int) -> "Exception | None":
        self._polled_at = now
        self._retrying = False  # in case the stack was too deep even to begin a retry
        if SoftInterrupts.held:  # between its tasks, the main loop holds nothing off
            SoftInterrupts.held = False
            self._restart("its interrupt was left switched off")
        if self._uart.any():
            self._note_unannounced()
            self._service(True)
        elif self.listening or self.queued:  # for the timeout, and for a long reply delay
            self._service(True)
        raised, self._raised = self._raised, None
        if self._errors >= _STRIKES:
            self._restart(f"it failed {_STRIKES} times in a row with {raised!r}")
        return raised

    # Watching over the bus, in the main loop.

    def _note_unannounced(self) -> None:
        """Bytes are waiting. Now and then that is because the scheduler's queue was full."""
        self._unannounced += 1
        if self._unannounced == _STRIKES:
            self._warn("gets no interrupts, so its replies can be 10 ms late")
            self._uart.irq(self._interrupt, UART.IRQ_RX)  # which makes the task, if it is missing

    def _restart(self, reason: str) -> None:
        """If that has not helped several times, the whole board restarts and stores the reason."""
        if self._vain_restarts == _STRIKES:
            raise OSError(f"the bus on pin {self._rx} stopped answering: {reason}")
        self._vain_restarts += 1
        self.restarts += 1
        self._open = False
        self._receiver.timeout()  # ends the frame that it was in
        self.listening = False
        self.queued = self._errors = 0
        self.start()
        self._warn(f"stopped answering, and was restarted: {reason}")

    def _warn(self, what: str) -> None:
        self._board.warn(f"the bus on pin {self._rx} {what}")

    # The reply path. It comes between any two statements of the main loop, and allocates nothing.

    def _interrupt(self, _uart: object) -> None:
        self._unannounced = 0
        self._service(not self._is_loop_starved())

    def _try_again(self, _nothing: object) -> None:
        self._retrying = False
        self._service(not self._is_loop_starved())

    def _is_loop_starved(self) -> bool:
        """Two busy buses can do that. The reply is then left to `poll`, so that the loop runs."""
        gap_us = _time.ticks_diff(_time.ticks_us(), self._board.replied_at)
        return 0 <= gap_us < _GAP_US and elapsed(_time.ticks_ms(), self._polled_at) > _STARVED_MS

    def _service_soon(self) -> None:
        if not self._retrying:
            self._retrying = True
            try:
                schedule(self._retry, None)
            except RuntimeError:  # the queue is full, so this is left to `poll`
                self._retrying = False

    def _service(self, may_reply: bool) -> None:
        if not self._open:
            return
        if SoftInterrupts.held or stack_use() > _DEEPEST:
            self._service_soon()
            return
        state = disable_irq()
        try:
            self._listen()
            while may_reply and self.queued and self._sleep_until_due():
                if self._uart.any():
                    self._listen()
                else:
                    self._transmit()
        except Exception as error:  # MicroPython would only print it
            self.queued = 0
            self._errors += 1
            self._raised = error
        finally:
            enable_irq(state)

    def _listen(self) -> None:
        unseen_us = self._unseen_us
        # From 1.27 on, a read of more than has come waits for the rest.
        while count := min(self._uart.any(), MAX_BURST):
            self._heard_at, self._heard_us = _time.ticks_ms(), _time.ticks_us()
            self._uart.readinto(self._burst, count)
            self.listening = True
            self._patience_ms = self._line.frame_timeout_ms
            if count >= _FIFO_CHUNK:  # no silence came first, and more may be gathering unseen
                self._patience_ms += self._gathering_ms
                unseen_us = 0
            self._due_us = max(0, self._turnaround_us - unseen_us)
            if count > MAX_GLITCHES:
                self.queued = 0  # the master has moved on
            self._receiver.receive(self._burst, count, 0)
            if _time.ticks_us() == self._heard_us:  # that cannot be done in a microsecond
                self._board.restart_for_clock()
        if self.listening and elapsed(_time.ticks_ms(), self._heard_at) > self._patience_ms:
            self.listening = False
            self._receiver.timeout()

    def _sleep_until_due(self) -> bool:
        """Returns False at once if that would take too long."""
        quiet_us = _time.ticks_diff(_time.ticks_us(), self._heard_us)
        if 0 <= quiet_us < self._due_us:
            if self._due_us - quiet_us > _LONGEST_SLEEP_US:
                return False
            _time.sleep_us(self._due_us - quiet_us)
        return True

    def _transmit(self) -> None:
        count, self.queued = self.queued, 0
        if self._enable is None:
            self._uart.write(self._replies, count)
        else:
            # The wait is here, where no collection or flash write can keep the driver on.
            try:
                self._enable.value(not self._off)
                self._uart.write(self._replies, count)
                self._uart.flush()
            finally:
                self._enable.value(self._off)
        self._errors = self._vain_restarts = 0
        self._board.replied_at = _time.ticks_us()
