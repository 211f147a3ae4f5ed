"""`mccsim demo`: in a process of its own, and in this one on a bench in virtual time."""

import json
import subprocess
from contextlib import closing, contextmanager

from mccsim.control.controller import Controller, FirmwareError
from mccsim.demo.bench_state import BenchState
from mccsim.demo.commands import Commands
from mccsim.demo.guard import Guard
from mccsim.demo.master import Master
from mccsim.demo.routes import make_app
from mccsim.demo.views import Views
from tests.support.served import MCCSIM, PATIENCE
from tests.support.virtual_ports import plug_in

NEW_YEAR = 1_767_225_600  # 2026, in UTC


class ServedDemo:
    def __init__(self, *arguments):
        self.process = subprocess.Popen(
            [*MCCSIM, "demo", "--no-browser", "--http", "127.0.0.1:0", *map(str, arguments)],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        self.printed = ""
        while "Ctrl-C" not in self.printed:
            line = self.process.stdout.readline()
            assert line, self.process.communicate()[1]
            self.printed += line
        places = dict(word.split("=", 1) for word in self.printed.splitlines()[0].split()[1:])
        self.url, self.control = places["page"], places["control"]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.terminate()
        errors = self.process.communicate(timeout=PATIENCE)[1]
        assert (self.process.returncode, errors) == (0, "")


class Console(Controller):
    def __init__(self, bench):
        self._bench = bench
        self.requests = 0

    def request(self, op, **fields):
        self.requests += 1
        reply = self._bench.control(json.dumps({"op": op, **fields}).encode())
        if "error" in reply:
            raise FirmwareError(reply)
        return reply["value"]


class VirtualPage:
    """The page's routes, without a browser."""

    def __init__(self, bench, guard=None):
        self.bench = bench
        self.console = Console(bench)
        self.watch = BenchState(None, clock=lambda: NEW_YEAR + bench.clock.now / 1000)
        self.watch.attach(self.console)
        self.masters = {}
        commands = Commands(self.watch, self.masters)
        guard = guard or Guard("127.0.0.1", "127.0.0.1", 80)
        self.site = make_app(self.watch, commands, Views(self.watch, commands, {}), guard)
        self.http = self.site.test_client()

    def run(self, seconds, watching=None):
        """With the page open, and a cubicle selected."""
        for _ in range(round(10 * seconds)):
            self.watch.record()
            if watching:
                self.watch.follow(self.watch.find(watching))
            self.bench.pause(100)
            self.watch.tick()

    def get(self, path, **query):
        response = self.http.get(f"/api/{path}", query_string=query)
        assert response.status_code == 200, response.text
        return response.json

    def cubicles(self):
        self.run(0.5)
        return {cubicle["name"]: cubicle for cubicle in self.get("bench")["cubicles"]}

    def order(self, action, **fields):
        response = self.http.post("/api/orders", json={"action": action, **fields})
        assert response.status_code == 200, response.text


@contextmanager
def page_with_master(monkeypatch, bench):
    """With the built-in master on the first bus. It polls only when a test tells it to."""
    plug_in(monkeypatch, bench)
    monkeypatch.setattr("mccsim.demo.master._CYCLE_SECONDS", 3600)
    page = VirtualPage(bench)
    bus = page.watch.traffic_on("bus1").bus
    cubicles = [tracked.cubicle for tracked in page.watch.tracked.values()]
    with closing(Master(bus, "virtual", cubicles, on=True)) as master:
        page.masters[bus.name] = master
        yield page
