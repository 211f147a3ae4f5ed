"""Notes everything that crosses a bus, raw, for the host to decode.

An entry is its kind, the tick in four bytes and its length in two, then its bytes.
"""

from binascii import hexlify
from struct import pack_into

from mccfw.compat import TYPE_CHECKING, const, disable_irq, enable_irq, len
from mccfw.kernels import copy
from mccfw.line import AFTER_DAMAGE, Receiver
from mccfw.ports import elapsed

if TYPE_CHECKING:
    from collections.abc import Callable

    from mccfw.line import Pieces, Send

HEARD = const(0)
SENT = const(1)
DAMAGE = const(2)  # a character with a wrong parity or stop bit
TCP_HEARD = const(3)
TCP_SENT = const(4)

_HEADER_LAYOUT = ">BLH"
_HEADER = const(7)
_TICKS_MASK = const((1 << 29) - 1)
_PAGES = const(8)
_ABANDONED_MS = const(3000)


class Recorder(Receiver):
    """Records the bytes that cross a bus.

    Sits between a port and a slave. When its pages are full, the oldest is dropped.
    """

    slave: Receiver
    send_on: "Send"
    tcp_respond: "Callable[[bytes], Pieces] | None"

    def __init__(self, size: int, ticks_ms: "Callable[[], int]", reader: object) -> None:
        self.reader = reader
        self._read_at = ticks_ms()
        self._ticks_ms = ticks_ms
        self._pages = [bytearray(size // _PAGES) for _ in range(_PAGES)]
        self._taken = bytearray(size // _PAGES)
        self._ends = [0] * _PAGES
        self._oldest = self._newest = 0
        self._overflowed = False

    def receive(self, data: bytearray, count: int, flags: int) -> None:
        if flags & AFTER_DAMAGE:
            self._note(DAMAGE, data, 0)
        self._note(HEARD, data, count)
        self.slave.receive(data, count, flags)

    def timeout(self) -> None:
        self.slave.timeout()

    def send(self, data: bytearray, count: int) -> None:
        """Send a reply, and record it."""
        self.send_on(data, count)
        self._note(SENT, data, count)

    def respond(self, frame: bytes) -> "Pieces":
        """Answer a Modbus TCP request, and record both frames."""
        self._note_from_main_loop(TCP_HEARD, frame)
        pieces = self.tcp_respond(frame) if self.tcp_respond else []
        if pieces:
            self._note_from_main_loop(TCP_SENT, b"".join([piece for _, piece in pieces]))
        return pieces

    def is_being_read(self) -> bool:
        """Whether a reader has taken a page in the last few seconds."""
        return elapsed(self._ticks_ms(), self._read_at) < _ABANDONED_MS

    def take(self) -> dict:
        """Remove and return the oldest page of the record.

        All of the pages at once would need more unbroken heap than a board has.
        """
        self._read_at = self._ticks_ms()
        state = disable_irq()
        try:
            page, overflowed = self._oldest, self._overflowed
            size, more = self._ends[page], page != self._newest
            copy(self._taken, 0, self._pages[page], 0, size)
            self._ends[page], self._overflowed = 0, False
            if more:
                self._oldest = (page + 1) % _PAGES
        finally:
            enable_irq(state)
        entries = hexlify(bytes(self._taken[:size])).decode()
        return {"entries": entries, "overflowed": overflowed, "more": more}

    def _note_from_main_loop(self, kind: int, data: bytes) -> None:
        state = disable_irq()
        try:
            self._note(kind, data, len(data))
        finally:
            enable_irq(state)

    def _note(self, kind: int, data: "bytes | bytearray", count: int) -> None:
        page = self._newest
        at = self._ends[page]
        if at + _HEADER + count > len(self._taken):
            page = self._newest = (page + 1) % _PAGES
            at = 0
            if page == self._oldest:
                self._oldest = (page + 1) % _PAGES
                self._overflowed = True
        buffer = self._pages[page]
        pack_into(_HEADER_LAYOUT, buffer, at, kind, self._ticks_ms() & _TICKS_MASK, count)
        copy(buffer, at + _HEADER, data, 0, count)
        self._ends[page] = at + _HEADER + count
