"""A CAN adapter, through python-can."""

import logging
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Self

from mccfw.can import MOST_DATA, record
from mccfw.protocols.devicenet import messages as m
from mccsim.errors import LinkLostError, ReadOnlyError, UsageError

if TYPE_CHECKING:
    import can

CanFrame = tuple[int, bytes]  # its identifier and its data

_PREFIX = "can:"
_TIMES_KEPT = 100_000


class CanLine:
    """A master's CAN adapter.

    `port` is `can:INTERFACE:CHANNEL` with python-can's names, or an slcan adapter's port.
    """

    def __init__(
        self, port: str, baud: int = 125000, *, timeout: float = 1.0, read_only: bool = False
    ) -> None:
        self.port = port
        self.timeout = timeout
        self.read_only = read_only
        self.reply_seconds: deque[float] = deque(maxlen=_TIMES_KEPT)
        # Gets each frame as a record, and whether it was sent.
        self.observer: Callable[[bytes, bool], None] | None = None
        self._bus = _open(port, baud)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the adapter."""
        import can

        with suppress(can.CanError, OSError):  # it has gone already
            self._bus.shutdown()

    def send(self, identifier: int, data: bytes) -> None:
        """Send one data frame with an 11-bit identifier."""
        import can

        if self.read_only and not _only_reads(identifier, data):
            raise ReadOnlyError(f"{self.port} is only to be read, since a real motor may be on it")
        message = can.Message(
            arbitration_id=identifier, data=data, is_extended_id=False, check=True
        )
        try:
            self._bus.send(message)
        except (can.CanError, OSError) as error:
            raise LinkLostError(f"{self.port} takes no frames ({error})") from None
        if self.observer:
            self.observer(record(identifier, data), True)

    def receive(self, seconds: float | None = None) -> CanFrame | None:
        """The next data frame with an 11-bit identifier, or None if none comes in time."""
        import can

        deadline = time.monotonic() + (self.timeout if seconds is None else seconds)
        while True:
            try:
                message = self._bus.recv(max(0.0, deadline - time.monotonic()))
            except (ValueError, IndexError):  # slcan, on a line that was cut short
                message = None
            except (can.CanError, OSError) as error:
                raise LinkLostError(f"{self.port} has gone ({error})") from None
            if message and _is_plain(message):
                frame = message.arbitration_id, bytes(message.data)
                if self.observer:
                    self.observer(record(*frame), False)
                return frame
            if time.monotonic() >= deadline + self.timeout * self._has_unread_text():
                return None

    def _has_unread_text(self) -> bool:
        """With no time left, python-can's slcan stops within a line, or at one that is no frame."""
        port = getattr(self._bus, "serialPortOrig", None)
        return bool(port and port.in_waiting)


def _open(port: str, baud: int) -> "can.BusABC":
    import can  # which takes a fifth of a second

    interface, channel = "slcan", port
    if port.startswith(_PREFIX):
        interface, _, channel = port.removeprefix(_PREFIX).partition(":")
    if interface not in can.VALID_INTERFACES or not channel:
        known = ", ".join(sorted(can.VALID_INTERFACES))
        raise UsageError(f"{port} is not can:INTERFACE:CHANNEL, with one of {known}")
    extra: dict[str, Any] = {"sleep_after_open": 0} if interface == "slcan" else {}
    logging.getLogger("can.bus").setLevel(logging.ERROR)  # it warns of a bus that failed to open
    try:
        number = int(channel) if channel.isdecimal() else channel
        return can.Bus(number, interface, ignore_config=True, bitrate=baud, **extra)
    except (can.CanError, OSError, ValueError, ImportError, NotImplementedError) as error:
        raise UsageError(
            f"cannot open {port} ({error.__cause__ or error}); check its name and your access to it"
        ) from None


def _is_plain(message: "can.Message") -> bool:
    other = message.is_extended_id or message.is_remote_frame or message.is_error_frame
    return not other and len(message.data) <= MOST_DATA


def _only_reads(identifier: int, data: bytes) -> bool:
    """Allocation does not: it takes the slave from its own master."""
    is_request = identifier & m.GROUP_MASK == m.GROUP_2 and identifier & 7 in (
        m.EXPLICIT_REQUEST,
        m.UNCONNECTED_REQUEST,
    )
    return (
        is_request and data[1:2] == bytes([m.GET_ATTRIBUTE_SINGLE]) and not data[0] & m.FRAGMENTED
    )
