"""What the gateway asks its starters, and when."""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.protocols.mcd import CURRENT, STATUS, THERMAL, TRIP_CODE
from mccfw.protocols.mcd_master import ANSWERED, CHARACTERS, TIMEOUT_MS, UNANSWERED

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from mccfw.protocols.mcd_master import McdMaster

    # An address, a code, and what takes the dialogue's outcome and payload.
    Dialogue = tuple[int, int, Callable[[int, bytes], None] | None]

BLOCK = const(5)  # bytes for each starter: status, trip code, current low and high, temperature

_EVERYTHING = (STATUS, TRIP_CODE, CURRENT, THERMAL)
_CURRENT_EVERY = const(3)  # scans
_THERMAL_EVERY = const(10)
_RETRY_EVERY = const(5)
_HOTTEST = const(250)

# What the manual's scan times leave of each dialogue, once its characters are taken off.
_THINKING_MS = const(32)
_DIALOGUES_A_SCAN = 2 + 1 / _CURRENT_EVERY + 1 / _THERMAL_EVERY
_UNPACED_REST_MS = const(50)
_IDLE_MS = const(1000)


class Scanner:
    def __init__(self, master: "McdMaster") -> None:
        self.blocks = bytearray()
        self.online = 0  # a bit for each starter, from bit 0 for address 1
        self.scans = 0
        self._master = master
        self._period_ms = self._owed_ms = self._rest_ms = 0
        self._schedule: Iterator[Dialogue | None] | None = None
        self._orders: list[Dialogue] = []
        self._asking: Dialogue | None = None
        self._reading: int | None = None  # the scan's latest

    def starters(self) -> int:
        return len(self.blocks) // BLOCK

    def is_scanning(self) -> bool:
        return self._schedule is not None

    def pace(self, baud: int) -> None:
        """Each dialogue takes as long as a real gateway's at that rate. With 0, no time at all."""
        self._period_ms = baud and 10_000 * CHARACTERS // baud + _THINKING_MS

    def start(self, starters: int) -> None:
        self.halt()
        self.blocks, self.online = bytearray(BLOCK * starters), 0
        self._schedule = self._scan_for_ever() if starters else None

    def halt(self) -> None:
        self._schedule = self._asking = None
        self._orders, self._rest_ms = [], 0

    def order(self, dialogue: "Dialogue") -> None:
        """It goes ahead of the scan."""
        self._orders.append(dialogue)

    def step(self, ms: int) -> int:
        """Returns how long it can wait."""
        # A late step is made up for, so that the pace holds on average.
        self._owed_ms = max(self._owed_ms - ms, -_THINKING_MS)
        self._rest_ms = max(self._rest_ms - ms, 0)
        while True:
            if not self._asking:
                ms = 0
                self._asking = self._next_dialogue()
                if self._asking:
                    self._owed_ms += self._period_ms
                    self._master.begin(self._asking[0], self._asking[1])
            if not self._asking:
                return self._rest_ms or _IDLE_MS
            if not self._master.service(ms):
                return self._master.left_ms
            if self._owed_ms > 0:
                return self._owed_ms
            self._finish(self._asking)

    def _next_dialogue(self) -> "Dialogue | None":
        if self._orders:
            return self._orders.pop(0)
        return next(self._schedule) if self._schedule and not self._rest_ms else None

    def _finish(self, dialogue: "Dialogue") -> None:
        self._asking = None
        if self._master.outcome == UNANSWERED:
            self._owed_ms = 0
            self._lose(dialogue[0])
        if dialogue[2]:
            dialogue[2](self._master.outcome, self._master.payload)

    def _scan_for_ever(self) -> "Iterator[Dialogue | None]":
        addresses = range(1, self.starters() + 1)
        for address in addresses:
            yield from self._read(address, _EVERYTHING)
        scan = retried = 0
        while True:
            scan = (scan + 1) % (_CURRENT_EVERY * _THERMAL_EVERY)
            self.scans = (self.scans + 1) & 0xFFFFFF
            codes = (STATUS, TRIP_CODE) + (CURRENT,) * (not scan % _CURRENT_EVERY)
            codes += (THERMAL,) * (not scan % _THERMAL_EVERY)
            for address in addresses:
                if self._is_online(address):
                    yield from self._read(address, codes)
            offline = [address for address in addresses if not self._is_online(address)]
            retry = bool(offline) and not (self.online and scan % _RETRY_EVERY)
            if retry:
                retried = min([address for address in offline if address > retried] or offline)
                yield from self._read(retried, _EVERYTHING)
            if not self._period_ms or (offline and not retry):
                self._rest_ms = self._rest_between_scans()
                yield None

    def _rest_between_scans(self) -> int:
        """The manual's recovery times give an offline starter its share of all five scans."""
        if not self._period_ms:
            return _UNPACED_REST_MS
        share_ms = _RETRY_EVERY * _DIALOGUES_A_SCAN * self._period_ms
        spare_ms = share_ms - TIMEOUT_MS - len(_EVERYTHING) * self._period_ms
        return int(spare_ms) // (_RETRY_EVERY - 1)

    def _read(self, address: int, codes: "tuple[int, ...]") -> "Iterator[Dialogue]":
        """A starter that has been offline shows nothing until all of it has been read."""
        at = BLOCK * (address - 1)
        block = self.blocks[at : at + BLOCK]
        was_online = self._is_online(address)
        for code in codes:
            yield address, code, self._take_hexadecimal if code < CURRENT else self._take_decimal
            if self._reading is None or was_online != self._is_online(address):
                self._lose(address)
                return
            _place(block, code, self._reading)
            if was_online or code == codes[-1]:
                self.blocks[at : at + BLOCK] = block
                self.online |= 1 << address - 1

    def _take_hexadecimal(self, outcome: int, payload: bytes) -> None:
        self._reading = _number(payload, 16) if outcome == ANSWERED else None

    def _take_decimal(self, outcome: int, payload: bytes) -> None:
        self._reading = _number(payload, 10) if outcome == ANSWERED else None

    def _is_online(self, address: int) -> bool:
        return bool(self.online >> address - 1 & 1)

    def _lose(self, address: int) -> None:
        self.online &= ~(1 << address - 1)
        self.blocks[BLOCK * (address - 1) : BLOCK * address] = bytes(BLOCK)


def _number(payload: bytes, base: int) -> "int | None":
    try:
        return abs(int(payload.decode(), base))
    except ValueError:
        return None


def _place(block: bytearray, code: int, value: int) -> None:
    if code == CURRENT:
        block[2], block[3] = value & 0xFF, value >> 8
    elif code == THERMAL:
        block[4] = min(value, _HOTTEST)
    else:
        block[1 if code == TRIP_CODE else 0] = value & 0xFF
