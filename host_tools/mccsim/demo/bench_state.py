"""What is known of a bench, kept up to date through its control channel.

Pages only ever read this. So the board's work and the memory in use do not depend on how many
pages are open, or on how slow they are.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from heapq import nlargest
from operator import attrgetter
from typing import Any

from mccsim.bench import layout
from mccsim.control.controller import Controller
from mccsim.demo import lineup
from mccsim.demo.lineup import Cubicle, Status
from mccsim.demo.survey import BulkReader
from mccsim.demo.traffic import Traffic
from mccsim.demo.trend import Trend
from mccsim.errors import LinkLostError, UsageError
from mccsim.protocols.layout import BusLayout

TICK_SECONDS = 0.1
RATES = (1, 10, 60)  # of the plant's time to the wall clock's

_TICKS_A_ROUND = 5  # in which every cubicle is read
_MOST_PAGES_A_TICK = 8
_MOST_FOLLOWED = 4  # motors that are read on every tick
_INTEREST_SECONDS = 5  # for which a page's request keeps what it asked for coming
_ROOM_TO_RECORD = 63 << 10  # of heap: the 40 KB that a board should keep, and the recorder's
_LONGEST_LAG_SECONDS = 2  # a board that cannot keep up with the rate is not asked to catch up


@dataclass
class Tracked:
    """One cubicle, with its latest readings and its trend."""

    cubicle: Cubicle
    status: Status
    trend: Trend
    followed_until: float = -math.inf


class BenchState:
    """One thread calls `attach`, `tick`, `lose` and `leave`. Any may call the rest."""

    def __init__(
        self, buses: Sequence[BusLayout] | None, clock: Callable[[], float] | None = None
    ) -> None:
        """Without `buses`, the firmware is asked for them."""
        self._known_buses = buses
        self.clock = clock or _steady_calendar()
        self.rate = 1
        self.problem = ""  # why the bench is out of reach, while it is
        self.tracked: dict[str, Tracked] = {}
        self.traffic: dict[str, Traffic] = {}
        self.scenarios: list[dict[str, Any]] = []
        self.firmware: dict[str, Any] = {}
        self._recorded_until = -math.inf

    def attach(self, controller: Controller) -> None:
        """A bench that has come back keeps its trends and its trace."""
        buses = self._known_buses or layout.of_firmware(controller)
        reader, tracked = BulkReader(controller), {}
        self._pages = deque(lineup.pages(lineup.discover(reader, buses)))
        for page in self._pages:
            for cubicle, status in zip(page, lineup.read(reader, page), strict=True):
                earlier = self.tracked.get(cubicle.key)
                tracked[cubicle.key] = Tracked(
                    cubicle, status, earlier.trend if earlier else Trend()
                )
        self.firmware = controller.request("info")
        self.scenarios = controller.request("scenario")
        self.traffic = {bus.name: self._traffic_of(bus) for bus in buses}
        self.tracked, self._controller, self._reader = tracked, controller, reader
        self._ticks, self._ticked_at, self.problem = 0, self.clock(), ""

    def lose(self, problem: str) -> None:
        if not self.problem:
            self.rate = 1
            for each in self.tracked.values():
                each.trend.add(self.clock(), {}, self.rate)
            for traffic in self.traffic.values():
                traffic.interrupt()
        self.problem = problem

    def leave(self) -> None:
        for traffic in self.traffic.values():
            traffic.release()

    def tick(self) -> None:
        now = self.clock()
        lag, self._ticked_at = min(now - self._ticked_at, _LONGEST_LAG_SECONDS), now
        if self.rate > 1:
            self._controller.request("advance", seconds=round((self.rate - 1) * lag, 3))
        latest = nlargest(_MOST_FOLLOWED, self.tracked.values(), attrgetter("followed_until"))
        for tracked in latest:
            if tracked.followed_until > now:
                self._read([tracked.cubicle])
        for _ in range(self._pages_due()):
            self._read(self._pages[0])
            self._pages.rotate(-1)
        if now > self._recorded_until:
            self.leave()
        else:
            for traffic in self.traffic.values():
                traffic.collect(self._controller, self.clock())
        if self.scenarios and self._ticks % _TICKS_A_ROUND == 0:
            self.scenarios = self._controller.request("scenario")
        self._ticks += 1

    def record(self) -> None:
        """The buses are recorded only while a page shows a trace."""
        self._recorded_until = self.clock() + _INTEREST_SECONDS

    def follow(self, tracked: Tracked) -> None:
        """Read it often enough to draw a start."""
        tracked.followed_until = self.clock() + _INTEREST_SECONDS

    def find(self, key: object) -> Tracked:
        if not isinstance(key, str) or key not in self.tracked:
            raise UsageError("the bench has no such cubicle; choose one from the line-up")
        return self.tracked[key]

    def traffic_on(self, bus: object) -> Traffic:
        if not isinstance(bus, str) or bus not in self.traffic:
            raise UsageError(f"the bench has no such bus; choose from {', '.join(self.traffic)}")
        return self.traffic[bus]

    def controller(self) -> Controller:
        self.check_reach()
        return self._controller

    def reader(self) -> BulkReader:
        self.check_reach()
        return self._reader

    def check_reach(self) -> None:
        if self.problem:
            raise LinkLostError(self.problem)

    @property
    def is_short_of_heap(self) -> bool:
        return self.firmware.get("heap_free", math.inf) < _ROOM_TO_RECORD

    def _pages_due(self) -> int:
        """An even share of a round."""
        pages, tick = len(self._pages), self._ticks % _TICKS_A_ROUND
        share = pages * (tick + 1) // _TICKS_A_ROUND - pages * tick // _TICKS_A_ROUND
        return min(share, _MOST_PAGES_A_TICK)

    def _read(self, page: Sequence[Cubicle]) -> None:
        for cubicle, status in zip(page, lineup.read(self._reader, page), strict=True):
            tracked = self.tracked[cubicle.key]
            tracked.status = status
            if cubicle.has_motor:
                tracked.trend.add(self.clock(), status, self.rate)

    def _traffic_of(self, bus: BusLayout) -> Traffic:
        earlier = self.traffic.get(bus.name)
        return earlier if earlier and earlier.bus == bus else Traffic(bus)


def _steady_calendar() -> Callable[[], float]:
    """Calendar time that does not jump when the system's clock is set."""
    origin = time.time() - time.monotonic()
    return lambda: origin + time.monotonic()
