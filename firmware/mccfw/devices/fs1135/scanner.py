"""What the gateway asks its starters, and when."""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.protocols.mcd import CURRENT, STATUS, THERMAL, TRIP_CODE
from mccfw.protocols.mcd_master import ANSWERED, CHARACTERS, TIMEOUT_MS, UNANSWERED

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from mccfw.protocols.mcd_master import McdMaster

    # An address, a code, and what takes the transaction's outcome and payload.
    Transaction = tuple[int, int, Callable[[int, bytes], None] | None]

# Each starter's bytes of input (table 14).
_STATUS_AT = const(0)
_TRIP_CODE_AT = const(1)
_CURRENT_AT = const(2)  # low byte first
_TEMPERATURE_AT = const(4)
BLOCK = const(5)

_ALL_READINGS = (STATUS, TRIP_CODE, CURRENT, THERMAL)
_CURRENT_EVERY = const(3)  # scans
_THERMAL_EVERY = const(10)
_RETRY_EVERY = const(5)
_MAX_TEMPERATURE = const(250)

# What the scan times of table 18 leave of each transaction, once its characters are taken off.
_PROCESSING_MS = const(32)
_TRANSACTIONS_PER_SCAN = 2 + 1 / _CURRENT_EVERY + 1 / _THERMAL_EVERY
_UNPACED_PAUSE_MS = const(50)
_IDLE_MS = const(1000)


class Scanner:
    """Polls the starters in turn, and keeps their process data in `blocks` (section 4.1)."""

    def __init__(self, master: "McdMaster") -> None:
        self.blocks = bytearray()
        self.online = 0  # a bit for each starter, from bit 0 for address 1
        self.scans = 0
        self._master = master
        self._period_ms = self._busy_ms = self._pause_ms = 0
        self._schedule: Iterator[Transaction | None] | None = None
        self._queued: list[Transaction] = []
        self._pending: Transaction | None = None
        self._reading: int | None = None  # the scan's latest

    def starters(self) -> int:
        """How many starters the PROFIBUS master has declared."""
        return len(self.blocks) // BLOCK

    def is_scanning(self) -> bool:
        """Whether the starters are being polled."""
        return self._schedule is not None

    def set_baud(self, baud: int) -> None:
        """Make each transaction as slow as a real gateway's at this rate. 0 means no wait."""
        self._period_ms = 10_000 * CHARACTERS // baud + _PROCESSING_MS if baud else 0

    def start(self, starters: int) -> None:
        """Begin to scan addresses 1 to `starters`. Each is offline until it answers."""
        self.stop()
        self.blocks, self.online = bytearray(BLOCK * starters), 0
        self._schedule = self._scan_for_ever() if starters else None

    def stop(self) -> None:
        """Stop scanning, and drop any queued transactions."""
        self._schedule = self._pending = None
        self._queued, self._pause_ms = [], 0

    def queue(self, transaction: "Transaction") -> None:
        """Have a transaction carried out ahead of the scan."""
        self._queued.append(transaction)

    def step(self, ms: int) -> int:
        """Let `ms` pass. Returns how many milliseconds the next step can wait."""
        # A late step is made up for, so that the pace holds on average.
        self._busy_ms = max(self._busy_ms - ms, -_PROCESSING_MS)
        self._pause_ms = max(self._pause_ms - ms, 0)
        while True:
            if not self._pending:
                ms = 0
                self._pending = self._next_transaction()
                if self._pending:
                    self._busy_ms += self._period_ms
                    self._master.begin(self._pending[0], self._pending[1])  # address and code
            if not self._pending:
                return self._pause_ms or _IDLE_MS
            if not self._master.service(ms):
                return self._master.left_ms
            if self._busy_ms > 0:
                return self._busy_ms
            self._finish(self._pending)

    def _next_transaction(self) -> "Transaction | None":
        if self._queued:
            return self._queued.pop(0)
        return next(self._schedule) if self._schedule and not self._pause_ms else None

    def _finish(self, transaction: "Transaction") -> None:
        address, _, on_done = transaction
        self._pending = None
        if self._master.outcome == UNANSWERED:
            self._busy_ms = 0
            self._mark_offline(address)
        if on_done:
            on_done(self._master.outcome, self._master.payload)

    def _scan_for_ever(self) -> "Iterator[Transaction | None]":
        addresses = range(1, self.starters() + 1)
        for address in addresses:
            yield from self._read(address, _ALL_READINGS)
        scan = retried = 0
        while True:
            scan = (scan + 1) % (_CURRENT_EVERY * _THERMAL_EVERY)
            self.scans = (self.scans + 1) & 0xFFFFFF
            codes = (STATUS, TRIP_CODE)
            if scan % _CURRENT_EVERY == 0:
                codes += (CURRENT,)
            if scan % _THERMAL_EVERY == 0:
                codes += (THERMAL,)
            for address in addresses:
                if self._is_online(address):
                    yield from self._read(address, codes)
            offline = [address for address in addresses if not self._is_online(address)]
            retry = bool(offline) and not (self.online and scan % _RETRY_EVERY)
            if retry:
                retried = min([address for address in offline if address > retried] or offline)
                yield from self._read(retried, _ALL_READINGS)
            if not self._period_ms or (offline and not retry):
                self._pause_ms = self._pause_between_scans()
                yield None

    def _pause_between_scans(self) -> int:
        """The recovery times of table 19 give an offline starter its share of all five scans."""
        if not self._period_ms:
            return _UNPACED_PAUSE_MS
        share_ms = _RETRY_EVERY * _TRANSACTIONS_PER_SCAN * self._period_ms
        spare_ms = share_ms - TIMEOUT_MS - len(_ALL_READINGS) * self._period_ms
        return int(spare_ms) // (_RETRY_EVERY - 1)

    def _read(self, address: int, codes: "tuple[int, ...]") -> "Iterator[Transaction]":
        """A starter that has been offline shows nothing until all of it has been read."""
        at = BLOCK * (address - 1)
        block = self.blocks[at : at + BLOCK]
        was_online = self._is_online(address)
        for code in codes:
            yield address, code, self._take_hexadecimal if code < CURRENT else self._take_decimal
            if self._reading is None or was_online != self._is_online(address):
                self._mark_offline(address)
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

    def _mark_offline(self, address: int) -> None:
        self.online &= ~(1 << address - 1)
        self.blocks[BLOCK * (address - 1) : BLOCK * address] = bytes(BLOCK)


def _number(payload: bytes, base: int) -> "int | None":
    try:
        return abs(int(payload.decode(), base))
    except ValueError:
        return None


def _place(block: bytearray, code: int, value: int) -> None:
    if code == CURRENT:
        block[_CURRENT_AT], block[_CURRENT_AT + 1] = value & 0xFF, value >> 8
    elif code == THERMAL:
        block[_TEMPERATURE_AT] = min(value, _MAX_TEMPERATURE)
    else:
        block[_TRIP_CODE_AT if code == TRIP_CODE else _STATUS_AT] = value & 0xFF
