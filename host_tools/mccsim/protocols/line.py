"""A master's serial port, with what adapters do to it taken care of."""

import time
from collections import deque
from collections.abc import Callable
from typing import Self

import serial

from mccsim.errors import BadReplyError, LinkLostError, NoReplyError, ReadOnlyError, UsageError
from mccsim.protocols.frames import only_reads
from mccsim.system.serial_ports import open_port

# Takes what has come so far. Returns the reply, or None while more is needed.
Finder = Callable[[bytes], bytes | None]

_READ_SECONDS = 0.02
_TIMES_KEPT = 100_000


class Line:
    """A master's serial port.

    `port` is a device or a pyserial URL.

    `echo` says whether the adapter hears itself; by default the first exchange tells. `rts` is the
    level, high or low, at which RTS switches the adapter to sending, if it needs that.
    """

    def __init__(
        self,
        port: str,
        baud: int = 19200,
        parity: str = "even",
        stop_bits: int = 1,
        *,
        timeout: float = 1.0,
        echo: bool | None = None,
        rts: str | None = None,
        read_only: bool = False,
    ) -> None:
        if rts not in (None, "high", "low"):
            raise UsageError(f"rts is high or low, not '{rts}'")
        self.port = port
        self.timeout = timeout
        self.echo = echo
        self.read_only = read_only
        self.character_seconds = (9 + (parity != "none") + stop_bits) / baud
        self.t35_seconds = max(3.5 * 11 / baud, 0.00175)
        self.reply_seconds: deque[float] = deque(maxlen=_TIMES_KEPT)  # first bit out to last in
        # Gets bytes, and whether they were sent.
        self.observer: Callable[[bytes, bool], None] | None = None
        self.unanswered: dict[object, float] = {}  # whose reply may still come, and since when
        self.count_bits: dict[tuple[int, int], int] = {}  # PROFIBUS: the next, by master and slave
        self._sending_level = None if rts is None else rts == "high"
        self._serial = open_port(port, baud, parity, stop_bits, _READ_SECONDS)
        try:
            if rts:
                self._serial.rts = not self._sending_level
        except OSError:
            self._serial.close()
            raise UsageError(f"{port} has no RTS line; leave the rts option out") from None
        self._quiet_since = self._sent_at = 0.0
        self._unheard = b""  # the echo of a frame that expects no reply

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the port."""
        self._serial.close()

    def send(self, frame: bytes) -> None:
        """After t3.5 of silence. Whatever has come in until then is dropped."""
        if self.read_only and not only_reads(frame):
            raise ReadOnlyError(f"{self.port} is only to be read, since a real motor may be on it")
        time.sleep(max(0.0, self._quiet_since + self.t35_seconds - time.monotonic()))
        self.receive()
        self._sent_at, self._unheard = time.monotonic(), frame if self.echo else b""
        try:
            self._write(frame)
        except OSError as error:
            raise LinkLostError(f"{self.port} has gone ({error})") from None
        if self.observer:
            self.observer(frame, True)

    def receive(self) -> bytes:
        """What has come in and not been taken, without waiting, and without a known echo."""
        received, deadline = b"", time.monotonic() + self.timeout
        while time.monotonic() < deadline and (data := self._read(wait=False, observed=False)):
            received += data
        received, self._unheard = received.removeprefix(self._unheard), b""
        if self.observer and received:
            self.observer(received, False)
        return received

    def exchange(self, frame: bytes, find: Finder, who: str = "the device") -> bytes:
        """Send a frame, and return the reply that `find` finds. Raises a BusError if none comes."""
        self.send(frame)
        began, self._unheard = self._sent_at, b""
        deadline = began + self.timeout + len(frame) * self.character_seconds
        received, echo = b"", frame if self.echo is not False else b""
        while time.monotonic() < deadline:
            received += self._read(wait=True, observed=not echo)
            if echo and (received.startswith(echo) or not echo.startswith(received)):
                received, echo = self._without_echo(received, echo), b""
                if self.observer and received:
                    self.observer(received, False)
            if not echo and (reply := find(received)):
                self.reply_seconds.append(time.monotonic() - began)
                return reply
        if received:
            raise BadReplyError(f"{who} sent {received.hex(' ')}, which is no whole reply")
        raise NoReplyError(f"{who} gave no reply on {self.port} in {self.timeout:g} s")

    def _without_echo(self, received: bytes, frame: bytes) -> bytes:
        echoed = received.startswith(frame)
        if self.echo and not echoed:
            raise BadReplyError(f"{self.port} echoed {received.hex(' ')} for {frame.hex(' ')}")
        self.echo = echoed
        return received.removeprefix(frame)

    def _write(self, frame: bytes) -> None:
        port = self._serial
        if self._sending_level is None:
            port.write(frame)
        else:
            port.rts = self._sending_level
            done_at = time.monotonic() + len(frame) * self.character_seconds
            port.write(frame)
            port.flush()  # which on USB can return with the last characters still to go
            time.sleep(max(0.0, done_at - time.monotonic()))
            port.rts = not self._sending_level
        self._quiet_since = time.monotonic() + len(frame) * self.character_seconds

    def _read(self, wait: bool, observed: bool = True) -> bytes:
        try:
            data = self._serial.read(max(wait, self._serial.in_waiting))
        except (OSError, TypeError, serial.SerialException) as error:
            raise LinkLostError(f"{self.port} has gone ({error})") from None
        if data:
            self._quiet_since = time.monotonic()
            if self.observer and observed:
                self.observer(data, False)
        return data
