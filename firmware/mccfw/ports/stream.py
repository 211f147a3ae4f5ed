"""A port on a stream that the main loop looks at."""

import sys

from mccfw.compat import TYPE_CHECKING, const
from mccfw.line import MAX_BURST
from mccfw.ports import Port, elapsed

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from mccfw.line import Line, Receiver

    Stream = Any  # non-blocking and unbuffered, with readinto and write

# A PC's UART hands over what it has received when its FIFO is nearly full.
_ADAPTER_FIFO = const(16)
_MAX_WAITING_REPLIES = const(64)
# It saves a copy, and MicroPython searches its heap longer for a large block than a reply takes.
_WRITE_TAKES_A_COUNT = sys.implementation.name == "micropython"


class StreamPort(Port):
    """A port on a stream of bytes, such as a pseudo-terminal or a socket.

    A stream shows no silences, so each read counts as a burst.
    """

    def __init__(
        self, stream: "Stream", line: "Line", port_config: dict, ticks_ms: "Callable[[], int]"
    ) -> None:
        self._ticks_ms = ticks_ms
        self.stream = stream
        self.readable = False
        self._line = line
        self._real: bool = port_config["real_line"]
        self._paced: bool = port_config["pace"]
        self.takes_time = self._real or self._paced
        self._burst = bytearray(MAX_BURST)
        self.listening = False
        self._heard_at = 0
        self._busy_us = 0  # how long after `_heard_at` a paced line is still in use
        self._waiting: list[tuple[int, int, bytes]] = []  # since, for how long, reply
        self._timeout_ms = self._turnaround_us = 0
        self.apply_baud()

    def route(self, receiver: "Receiver", calls: int) -> None:
        self._receiver = receiver

    def is_free(self) -> bool:
        return not self._waiting

    def apply_baud(self) -> None:
        line = self._line
        self._timeout_ms = line.frame_timeout_ms
        if self._real:
            self._timeout_ms += line.characters_us(_ADAPTER_FIFO) // 1000
        delay_us = int(line.reply_delay_ms * 1000)
        self._turnaround_us = line.turnaround_us() if self.takes_time else delay_us

    def send(self, data: bytearray, count: int) -> None:
        if not self._turnaround_us:  # if nobody reads, replies are lost, as on a wire
            if _WRITE_TAKES_A_COUNT:
                self.stream.write(data, count)
            else:
                self.stream.write(data[:count])
        elif len(self._waiting) < _MAX_WAITING_REPLIES:
            wait_us = self._turnaround_us
            if self._paced:
                wait_us = self._busy_us = self._busy_us + wait_us + self._line.characters_us(count)
            # Rounded up, and one more for the part of the present tick that has already gone.
            self._waiting.append((self._heard_at, wait_us // 1000 + 2, bytes(data[:count])))

    def poll(self, now: int) -> None:
        if self.readable:
            self.readable = False
            count = self.stream.readinto(self._burst)
            if count == 0:
                raise OSError("the serial port has gone")
            if count:
                now = self._ticks_ms()  # the last of them may have come since the turn began
                if self._paced:
                    left_us = max(0, self._busy_us - 1000 * elapsed(now, self._heard_at))
                    self._busy_us = left_us + self._line.characters_us(count)
                self._heard_at = now
                self.listening = True
                self._receiver.receive(self._burst, count, 0)
        elif self.listening and elapsed(now, self._heard_at) > self._timeout_ms:
            self.listening = False
            self._receiver.timeout()
        while self._waiting and elapsed(now, self._waiting[0][0]) >= self._waiting[0][1]:
            self.stream.write(self._waiting.pop(0)[2])

    def idle_ms(self, now: int, ms: int) -> int:
        """How long the main loop may sleep: `ms`, or less if something falls due sooner."""
        if self.listening:
            ms = min(ms, self._timeout_ms + 1 - elapsed(now, self._heard_at))
        if self._waiting:
            ms = min(ms, self._waiting[0][1] - elapsed(now, self._waiting[0][0]))
        return max(ms, 0)
