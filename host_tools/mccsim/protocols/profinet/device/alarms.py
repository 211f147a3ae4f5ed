"""The alarms of one connection: each is repeated until the controller has acknowledged it."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from mccsim.protocols.profinet.device import status
from mccsim.protocols.profinet.device.blocks import MalformedError, Reader, block, pack
from mccsim.protocols.profinet.device.connect import AlarmCr, Expected
from mccsim.protocols.profinet.device.model import Place

HIGH, LOW = 0xFC01, 0xFE01  # frame IDs, by priority
DATA, NACK, ACK, ERROR = range(0x11, 0x15)
WINDOW, WANTS_ACK = 0x01, 0x10
HEADER = "HHBBHHH"
NOTIFICATION_BLOCK, ACKNOWLEDGEMENT_BLOCK = 0x0001, 0x8001
PROCESS_ALARM = 2
LOCAL_REFERENCE = 1
LONGEST = 200

_MOST_WAITING = 1024
_SPECIFIER_NUMBERS = 0x800


class RetryPolicy(NamedTuple):
    """How often, and how many times, an alarm that is not acknowledged is sent again."""

    interval_ms: int
    repeats: int


class Sequence:
    """The numbers of one direction, which start below zero."""

    def __init__(self) -> None:
        self.last, self.next = 0xFFFE, 0xFFFF

    def step(self) -> None:
        self.last, self.next = self.next, (self.next + 1) & 0x7FFF


class Channel:
    """Process alarms go at high priority, one at a time and in order."""

    def __init__(
        self,
        cr: AlarmCr,
        patience: RetryPolicy,
        send: Callable[[bytes, int], None],
        on_drop: Callable[[], None],
    ) -> None:
        self._cr = cr
        self._patience = patience
        self._send = send
        self._on_drop = on_drop
        self._waiting: deque[bytes] = deque()  # the first is under way
        self._sendings = 0  # of that one
        self._due = 0
        self._number = 0
        self._sent = {HIGH: Sequence(), LOW: Sequence()}
        self._heard = {HIGH: Sequence(), LOW: Sequence()}

    def add(self, place: Place, source: Expected, structure: int, payload: bytes) -> None:
        if len(self._waiting) == _MOST_WAITING:
            self._on_drop()
            return
        idents = source.module_ident, source.submodule.ident
        header = pack("HLHHLLHH", PROCESS_ALARM, 0, *place, *idents, self._number, structure)
        self._number = (self._number + 1) % _SPECIFIER_NUMBERS
        self._waiting.append(block(NOTIFICATION_BLOCK, header + payload))

    def service(self, now: int) -> int | None:
        """Returns when it next has something to do."""
        if self._sendings > self._patience.repeats and now >= self._due:
            self._finish()
            self._on_drop()
        if self._waiting and (not self._sendings or now >= self._due):
            self._sendings += 1
            self._due = now + self._patience.interval_ms
            self._transmit(HIGH, DATA, self._waiting[0])
        return self._due if self._waiting else None

    def receive(self, priority: int, reader: Reader) -> bool:
        """Returns whether the controller has ended the connection."""
        to, sender, kind, _, number, acknowledged, length = reader.fields(HEADER)
        content = Reader(reader.take(length))
        if kind not in (DATA, NACK, ACK, ERROR):
            raise MalformedError("an alarm frame of no known type")
        if (to, sender) != (LOCAL_REFERENCE, self._cr.reference):
            return False
        if kind in (DATA, ACK) and acknowledged == self._sent[priority].next:
            self._sent[priority].step()
        if kind == DATA:
            self._take_data(priority, number, content)
        return kind == ERROR

    def abort(self, reason: int) -> None:
        self._transmit(LOW, ERROR, pack("L", status.ALARM << 24 | reason))

    def _take_data(self, priority: int, number: int, content: Reader) -> None:
        heard = self._heard[priority]
        if number == heard.next:
            kind, fields = content.block()
            if kind == ACKNOWLEDGEMENT_BLOCK and self._sendings and self._is_under_way(fields):
                self._finish()
            heard.step()
        self._transmit(priority, ACK if number == heard.last else NACK)

    def _is_under_way(self, acknowledgement: Reader) -> bool:
        *source, specifier = acknowledgement.fields("HLHHH")
        *ours, number = Reader(self._waiting[0]).block()[1].fields("HLHH8xH")
        return source == ours and specifier % _SPECIFIER_NUMBERS == number

    def _finish(self) -> None:
        self._waiting.popleft()
        self._sendings = 0

    def _transmit(self, priority: int, kind: int, content: bytes = b"") -> None:
        sent, heard = self._sent[priority], self._heard[priority]
        flags, number = (WINDOW | WANTS_ACK, sent.next) if kind == DATA else (WINDOW, sent.last)
        ends = self._cr.reference, LOCAL_REFERENCE
        header = pack("H" + HEADER, priority, *ends, kind, flags, number, heard.last, len(content))
        self._send(header + content, self._cr.high_tag if priority == HIGH else self._cr.low_tag)
