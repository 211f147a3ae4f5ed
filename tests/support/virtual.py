"""The whole firmware on its host port, with streams in memory and a clock that tests move."""

import io
import json

from benchmarks.benches import bus
from mccfw.ports.host import HostPlatform
from mccfw.ports.poller import Poller
from mccfw.runtime.loop import Loop
from mccsim.bench.compiler import compile_bench, stream_ports
from mccsim.bench.resolve import resolve
from mccsim.bench.scenarios import compile_scenarios
from mccsim.config.entries import read_bench_file
from mccsim.config.plan import Plan
from tests.support.frames import ACK, address, code

BOARD_TICKS = 1 << 30


class Stream(io.RawIOBase):
    def __init__(self):
        self.incoming = bytearray()
        self.outgoing = bytearray()

    def readinto(self, buffer):
        count = min(len(buffer), len(self.incoming))
        buffer[:count] = self.incoming[:count]
        del self.incoming[:count]
        return count or None

    def write(self, data):
        self.outgoing += data
        return len(data)

    def take(self):
        data, self.outgoing = bytes(self.outgoing), bytearray()
        return data


class Clock(Poller):
    """Waiting is what moves it."""

    now = horizon = 0

    def wait(self, ms):
        self.ready = [stream for stream in self.readers if stream.incoming]
        if not self.ready:
            self.now = min(self.now + ms, self.horizon)


class VirtualPlatform(HostPlatform):
    def ticks_ms(self):
        return self._poller.now % BOARD_TICKS


class VirtualBench:
    def __init__(self, directory, *specs, uptime_ms=0, state="", scenarios="", more=(), **settings):
        """`more` has the entries of further buses."""
        buses = resolve([bus(*specs, **settings), *more])
        self.paced = buses[0].pace
        (directory / "steps.toml").write_text(scenarios)
        scenarios = compile_scenarios(read_bench_file(directory / "steps.toml")[1], buses)
        compile_bench(Plan(buses, scenarios), stream_ports(buses), directory, str(state))
        self.lines, self.console = [Stream() for _ in buses], Stream()
        self.line = self.lines[0]
        self.wires = []  # pairs of lines that are joined
        self.clock = Clock()
        self.clock.now = self.clock.horizon = uptime_ms
        self.loop = Loop(str(directory), VirtualPlatform(self.console, self.lines, self.clock))
        self.loop.start()
        self.console.take()

    def pause(self, ms):
        self.clock.horizon += ms
        while True:
            self.loop.turn()
            for one, other in self.wires:
                one.incoming += other.take()
                other.incoming += one.take()
            waiting = any(stream.incoming for stream in (*self.lines, self.console))
            if self.clock.now == self.clock.horizon and not waiting:
                return

    def write(self, data):
        self.line.incoming += data
        self.pause(0)

    def ask(self, data, ms=0):
        self.write(data)
        self.pause(ms)
        return self.line.take()

    def mcd(self, text, unit=1):
        assert self.ask(address(unit)) == ACK
        return self.ask(code(text))

    def control(self, line):
        self.console.take()
        self.console.incoming += line + b"\n"
        self.pause(0)
        messages = map(json.loads, self.console.take().splitlines())
        return next(message for message in messages if "event" not in message)

    def request(self, op, **fields):
        reply = self.control(json.dumps({"op": op, **fields}).encode())
        if "error" in reply:
            raise ValueError(reply["error"])
        return reply["value"]

    def get(self, signal, unit=1):
        return self.request("get", unit=unit, signal=signal)

    def set(self, signal, value, unit=1):
        self.request("set", unit=unit, signal=signal, value=value)

    def advance(self, seconds):
        self.request("advance", seconds=seconds)
