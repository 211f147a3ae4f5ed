"""Sets the demo up: a bench that it serves or attaches to, what is known of it, and its masters."""

import os
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from flask import Flask

from mccsim.bench import layout
from mccsim.bench.load import load
from mccsim.config.plan import Bus, Plan
from mccsim.control.client import Client
from mccsim.demo.bench_state import BenchState
from mccsim.demo.commands import Commands
from mccsim.demo.guard import Guard
from mccsim.demo.master import Master
from mccsim.demo.poller import Poller
from mccsim.demo.routes import make_app
from mccsim.demo.views import Views
from mccsim.protocols.layout import BusLayout
from mccsim.protocols.profinet import PROFINET
from mccsim.serving.session import Session
from mccsim.system.network import LOOPBACK

_PLANT = Path(__file__).with_name("plant.toml")


class Demo(ExitStack):
    """All that is behind the page: the bench's state, and the built-in masters."""

    watch: BenchState
    control: str

    def __init__(self, timeout: float) -> None:
        """A bench that is silent for `timeout` seconds counts as gone."""
        super().__init__()
        self._timeout = timeout
        self.masters: dict[str, Master] = {}
        self.ports: dict[str, list[str]] = {}  # where a master reaches each bus

    def attach(self, control: str, buses: Sequence[BusLayout] | None) -> None:
        self.control, self.watch = control, BenchState(buses)
        poller = Poller(self.watch, lambda: Client(control, self._timeout, restart_expected=True))
        self.callback(poller.close)

    def serve(self, plan: Plan | None, master_on: bool) -> None:
        """By default, the built-in plant."""
        plan = plan or self._built_in_plant()
        session = self.enter_context(Session(plan))
        session.start("cpython", f"{LOOPBACK}:0", None, None)
        session.serve_in_background()
        layouts, ports, tcp = layout.of_plan(plan), session.ports(), session.tcp_addresses()
        self.attach(session.control, layouts)
        cubicles = [tracked.cubicle for tracked in self.watch.tracked.values()]
        for bus, planned in zip(layouts, plan.buses, strict=True):
            self.ports[bus.name] = [ports[bus.name]]
            if bus.name in tcp:
                self.ports[bus.name].append(f"Modbus TCP at {tcp[bus.name]}")
            # An adapter's far end is another master's, and PROFINET has no built-in one.
            if planned.link.kind != "port" and bus.protocol != PROFINET:
                self.masters[bus.name] = Master(bus, ports[bus.name], cubicles, master_on)
                self.callback(self.masters[bus.name].close)

    def site(self, guard: Guard) -> Flask:
        commands = Commands(self.watch, self.masters)
        return make_app(self.watch, commands, Views(self.watch, commands, self.ports), guard)

    def _built_in_plant(self) -> Plan:
        """On pseudo-terminals where there are any, since every master can open those."""
        plan = load(_PLANT, [], {})
        if os.name != "posix":
            return plan
        folder = self.enter_context(tempfile.TemporaryDirectory(prefix="mccsim-"))

        def on_terminal(bus: Bus) -> Bus:
            return replace(bus, link=replace(bus.link, kind="link", target=f"{folder}/{bus.name}"))

        return replace(plan, buses=list(map(on_terminal, plan.buses)))
