"""The built-in master: it polls a bus as a PLC would, and sends the page's commands on it."""

import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import cycle
from typing import Any

from mccsim.demo.lineup import Cubicle
from mccsim.demo.traffic import KEPT_REPLY_TIMES
from mccsim.errors import MccsimError, UsageError
from mccsim.harness.bench import Bench
from mccsim.protocols.layout import BusLayout
from mccsim.protocols.modbus.client import MapDevice

# A client is asked for whichever of these it has.
_POLLED = ("state", "current", "current_percent", "thermal", "primary")
_POLLED_ROWS = 4  # of a register map
_CYCLE_SECONDS = 1.0  # of rest in each round of the bus, so that people can follow the trace
_LEAST_REST_SECONDS = 0.03
_TIMEOUT_SECONDS = 1.0


class Master:
    """Of one bus. While it is off, its port is free for another master."""

    def __init__(self, bus: BusLayout, port: str, cubicles: Sequence[Cubicle], on: bool) -> None:
        self.is_on = on
        self._bench = Bench([bus], {bus.name: port}, None, _TIMEOUT_SECONDS, echo=False)
        self._cubicles = [cubicle for cubicle in cubicles if cubicle.unit.bus == bus.name]
        self._clients: dict[str, Any] = {}
        self._reply_seconds: deque[float] = deque(maxlen=KEPT_REPLY_TIMES)
        self._turn = threading.Lock()
        self._closing = threading.Event()
        self._poller = threading.Thread(target=self._poll_for_ever, name="master", daemon=True)
        self._poller.start()

    def close(self) -> None:
        self._closing.set()
        self._poller.join()
        self._bench.close()

    def switch(self, on: bool) -> None:
        with self._turn:
            self.is_on = on
            self._clients.clear()
            self._bench.close_lines()

    @contextmanager
    def client(self, cubicle: Cubicle) -> Iterator[Any]:
        """The cubicle over the bus, which nothing else uses meanwhile."""
        with self._turn:
            if not self.is_on:
                raise UsageError("the built-in master is off")
            line = self._bench.any_line()
            line.observer = None  # the trace comes from the stand-in
            try:
                yield self._client(cubicle)
            finally:
                self._reply_seconds += line.reply_seconds
                line.reply_seconds.clear()

    def poll(self, cubicle: Cubicle) -> None:
        """Read a cubicle's usual values once."""
        # The trace shows what went wrong, and a PLC would carry on.
        with suppress(MccsimError, ValueError), self.client(cubicle) as client:
            _poll(client, cubicle)

    def reply_seconds(self) -> list[float]:
        """From a request's first bit to its reply's last."""
        return list(self._reply_seconds.copy())

    def _client(self, cubicle: Cubicle) -> object:
        name = cubicle.unit.name
        if name not in self._clients:
            self._clients[name] = self._bench.device(name)
        try:
            return (
                self._clients[name].motor(cubicle.number) if cubicle.number else self._clients[name]
            )
        except ValueError as error:  # the gateway's data map leaves it out
            raise UsageError(f"{name}: {error}") from None

    def _poll_for_ever(self) -> None:
        rest = max(_CYCLE_SECONDS / (len(self._cubicles) or 1), _LEAST_REST_SECONDS)
        for cubicle in cycle(self._cubicles):
            if self._closing.wait(rest):
                return
            self.poll(cubicle)


def _poll(client: object, cubicle: Cubicle) -> None:
    if isinstance(client, MapDevice) and not cubicle.has_motor:
        readable = [name for name, point in client.points.items() if point.readable]
        for name in readable[:_POLLED_ROWS]:
            client[name]
    else:
        for name in _POLLED:
            getattr(client, name, None)
