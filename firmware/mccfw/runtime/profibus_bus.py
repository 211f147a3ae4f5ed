"""A line that carries PROFIBUS DP: its stations' watchdogs, its timing and its rate."""

from mccfw.compat import TYPE_CHECKING, const, max, min
from mccfw.line import Line
from mccfw.ports import elapsed
from mccfw.protocols.profibus.framing import StreamFramer, SyncFramer
from mccfw.protocols.profibus.responder import NOBODY, Responder
from mccfw.protocols.profibus.station import DEFAULT_MIN_TSDR, RATES
from mccfw.runtime.bus import Bus

if TYPE_CHECKING:
    from mccfw.protocols.profibus.station import DpStation

_TSYN_BITS = const(33)
_IDLE_MS = const(1000)

# The rate changes after this many windows in which something was heard, but no telegram.
_WINDOW_MS = const(100)
_MISSES = const(4)  # more than the longest telegram takes at the lowest rate
_MISSES_ONCE_FOUND = const(10)


class DpLine(Line):
    """The settings and the timing of a PROFIBUS line.

    Tsyn takes the place of t3.5, so no reply comes sooner than that either.
    """

    ONE_REPLY = True

    min_tsdr = DEFAULT_MIN_TSDR

    def t15_us(self) -> int:
        return self._bits_us(1)  # a telegram has no gaps, so the first idle bit ends it

    def t35_us(self) -> int:
        return self._bits_us(_TSYN_BITS) - 1

    def turnaround_us(self) -> int:
        bits = max(_TSYN_BITS, self.min_tsdr)
        return max(self._bits_us(bits), int(self.reply_delay_ms * 1000))


class DpBus(Bus):
    """A line that carries PROFIBUS DP. On a real line it finds the master's bit rate."""

    LINE = DpLine
    REPLY_CALLS = 6

    line: DpLine
    _serviced_at = _window_ms = _misses = _frames = 0
    _most_misses = _MISSES
    _had_activity = False

    def start(self) -> None:
        self._stations: list[DpStation] = [device.dp for device in self.devices]
        self._serviced_at = self._platform.ticks_ms()
        self.service = self._service
        super().start()

    def _service(self, now: int) -> int:
        ms, self._serviced_at = elapsed(now, self._serviced_at), now
        idle_ms, min_tsdr = _IDLE_MS, DEFAULT_MIN_TSDR
        for station in self._stations:
            idle_ms = min(idle_ms, station.supervise(ms))
            min_tsdr = max(min_tsdr, station.min_tsdr)
        if min_tsdr != self.line.min_tsdr:
            self.line.min_tsdr = min_tsdr
            self.port.apply_turnaround()
        if self.port.TIMES_CHARACTERS:
            self._watch_rate(ms)
        return idle_ms

    def must_not_stall(self) -> bool:
        """Whether a master is exchanging data on a real line.

        A DP master gives a station up after a few milliseconds, which a flash write outlasts.
        """
        return self.port.TIMES_CHARACTERS and any(
            s.exchange_master != NOBODY for s in self._stations
        )

    def update_address_table(self) -> None:
        self.context.changed = False
        stations = {}
        for address, device in self._heard_by_address().items():
            rate = device.dp.fixed_rate
            if rate in (0, self.line.baud):
                stations[address] = device.dp
            elif not (self.port.TIMES_CHARACTERS and rate in RATES):
                self._platform.warn(f"{device.name} is set to another rate than {self.name}")
        self._responder.stations = stations

    def build_slave(self) -> None:
        self.slave = self._responder = self.dp = responder = Responder(self.context.writes)
        self.framer = (SyncFramer if self.port.TIMES_CHARACTERS else StreamFramer)(responder)

    def _watch_rate(self, ms: int) -> None:
        self._had_activity = self._had_activity or self.port.listening
        self._window_ms += ms
        if self._window_ms < _WINDOW_MS:
            return
        if self._responder.frames != self._frames:
            self._misses, self._most_misses = 0, _MISSES_ONCE_FOUND
        elif self._had_activity:
            self._misses += 1
        self._frames, self._window_ms, self._had_activity = self._responder.frames, 0, False
        if self._misses >= self._most_misses:
            self._misses, self._most_misses = 0, _MISSES
            self.line.baud = RATES[(RATES.index(self.line.baud) + 1) % len(RATES)]
            self.port.apply_baud()
            self.update_address_table()


BUS = DpBus
