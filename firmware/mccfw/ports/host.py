"""CPython and MicroPython's unix port, on streams that the host tools have opened."""

import time

from mccfw.compat import TYPE_CHECKING
from mccfw.ports import Network, Platform, Port
from mccfw.ports.poller import Poller
from mccfw.ports.stream import StreamPort

if TYPE_CHECKING:
    from typing import Any

    from mccfw.line import Answer, Line
    from mccfw.ports.can import CanPort
    from mccfw.ports.stream import Stream

_time: "Any" = time
_ON_CPYTHON = not hasattr(time, "ticks_ms")


class HostPlatform(Platform):
    """A computer, under CPython or MicroPython's unix port. Its buses are streams."""

    RECORD_BYTES = 1 << 17

    def __init__(self, console: "Stream", buses: "list[Stream]", poller: Poller) -> None:
        self._console = console
        self._buses = buses
        self._poller = poller
        self._ports: list[StreamPort] = []
        self._networks: list[Network] = []
        self._console_readable = False
        for stream in [console] + buses:
            poller.watch(stream)

    def ticks_ms(self) -> int:
        # Not monotonic_ns, which moves in steps of 16 ms on Windows.
        return _time.perf_counter_ns() // 1_000_000 if _ON_CPYTHON else _time.ticks_ms()

    def unix_time(self) -> int:
        return int(time.time())

    def open_port(self, index: int, line: "Line", port_config: dict) -> Port:
        if not index:  # a bench is being built, perhaps not the first
            self._ports, self._networks = [], []
        self._ports.append(StreamPort(self._buses[index], line, port_config, self.ticks_ms))
        return self._ports[-1]

    def open_can(self, index: int, line: "Line", port_config: dict) -> "CanPort":
        from mccfw.ports.slcan import SlcanPort

        return SlcanPort(self.open_port(index, line, port_config), line)

    def listen(self, host: str, port: int, answer: "Answer") -> Network:
        from mccfw.ports.network import TcpListener

        self._networks.append(TcpListener(self._poller, host, port, answer))
        return self._networks[-1]

    def wait(self, ms: int) -> None:
        now = self.ticks_ms()
        for port in self._ports:
            ms = port.idle_ms(now, ms)
        for network in self._networks:
            ms = network.idle_ms(now, ms)
        self._poller.wait(ms)
        ready = self._poller.ready
        self._console_readable = self._console in ready
        for port in self._ports:
            port.readable = port.stream in ready

    def read_console(self) -> bytes:
        if not self._console_readable:
            return b""
        self._console_readable = False
        data = self._console.read(1024)
        if data == b"":
            raise EOFError
        return data or b""

    def write_console(self, line: str) -> None:
        data = line.encode() + b"\n"
        try:
            while data:
                data = data[self._console.write(data) or 0 :]
        except OSError:  # the host has gone, as the next read will show; a last save must go on
            pass
