"""A bench as a test sees it, wherever it runs."""

import inspect
import os
import tempfile
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar

from mccsim.bench import layout
from mccsim.bench.load import load
from mccsim.config.plan import Bus, LinkSettings, Plan
from mccsim.config.registry import kind_of
from mccsim.control.client import Client
from mccsim.errors import MccsimError, ReadOnlyError, UsageError, nearest
from mccsim.harness.plant import Plant
from mccsim.harness.record import Record
from mccsim.protocols import opening
from mccsim.protocols.can_line import CanLine
from mccsim.protocols.layout import BusLayout, Unit
from mccsim.protocols.line import Line
from mccsim.protocols.profinet import PROFINET
from mccsim.protocols.registry import PROTOCOLS
from mccsim.serving.session import Session
from mccsim.system.network import LOOPBACK, parse_address

if TYPE_CHECKING:  # PROFINET is imported only for a bench that has it
    from mccsim.protocols.profinet.controller.network import Network


_T = TypeVar("_T")

_COLLECT_SECONDS = 0.2  # a board's record holds about half a second of a busy bus
_RETRY_SECONDS = 0.02


class Bench:
    """A running bench, with its buses, its clients, its plants and its record.

    Make one with `start`, or let the pytest plugin. `unit` is a name or an address, and defaults to
    the first. `bus` is a name, and defaults to the first.
    """

    def __init__(
        self,
        buses: Sequence[BusLayout],
        ports: Mapping[str, str],
        control: Client | None,
        timeout: float,
        **line_options: object,
    ) -> None:
        self.units = [unit for bus in buses for unit in bus.units]
        self._timeout = timeout
        self.tcp_addresses: dict[str, str] = {}
        self.control = control
        self._buses = {bus.name: bus for bus in buses}
        self._ports = ports
        self._line_options = line_options
        self._lines: dict[str, Line | CanLine] = {}
        self._networks: dict[str, Network] = {}
        self._connected: dict[str, object] = {}  # clients that hold outputs or a connection
        self._recording = threading.Lock()
        self.record = Record(buses, None)
        self._served = ExitStack()  # what `serve` has started
        self._closing = threading.Event()
        self._collector = threading.Thread(target=self._collect, daemon=True)
        self._collector.start()

    @property
    def timeout(self) -> float:
        return self._timeout

    @timeout.setter
    def timeout(self, seconds: float) -> None:
        self._timeout = seconds
        for line in (*self._lines.values(), *self._networks.values()):
            line.timeout = seconds

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Close its ports, and stop it if it was started here."""
        self._closing.set()
        self._collector.join()
        self.close_lines()
        self._served.close()

    @classmethod
    def start(cls, *parts: str | Path, runtime: str = "cpython", timeout: float = 10) -> Self:
        """Serve a bench file, --device SPECs or both, on ports of its own."""
        files = [Path(part) for part in parts if str(part).lower().endswith(".toml")]
        specs = [str(part) for part in parts if not str(part).lower().endswith(".toml")]
        if len(files) > 1:
            raise UsageError("a bench comes from one file; start one for each")
        return cls.serve(load(files[0] if files else None, specs, {}), runtime, timeout)

    @classmethod
    def serve(cls, plan: Plan, runtime: str, timeout: float) -> Self:
        """As `start`, for a bench that has been loaded."""
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="mccsim-")))
            buses = [_private(bus, folder / f"bus{n}", runtime) for n, bus in enumerate(plan.buses)]
            session = stack.enter_context(Session(replace(plan, buses=buses)))
            session.start(runtime, f"{LOOPBACK}:0", None, None)
            session.serve_in_background()
            control = stack.enter_context(Client(session.control, timeout))
            layouts = layout.of_plan(plan)
            record = Record(layouts, control)
            bench = cls(layouts, session.ports(), control, timeout, echo=False)
            bench.record, bench.tcp_addresses = record, session.tcp_addresses()
            bench._served = stack.pop_all()
        return bench

    def reset(self) -> None:
        """Make it as its file describes it, with no faults and an empty record."""
        self.close_lines()
        with self._recording:
            if self.control:
                self.control.request("reset")
            self.record = Record(list(self._buses.values()), self.control)

    def unit(self, unit: str | int | None = None) -> Unit:
        """The unit with this name or address. Raises UsageError unless there is just one."""
        found = [each for each in self.units if unit in (None, each.name, each.address)]
        if not found or (unit is not None and len(found) > 1):
            cure = nearest(str(unit), [each.name for each in found or self.units])
            raise UsageError(f"no one unit has the name or address '{unit}'; {cure}")
        return found[0]

    def port(self, bus: str | None = None) -> str:
        """What a master opens: a path, or a pyserial URL."""
        if self._line_options.get("read_only"):
            raise ReadOnlyError(f"a real motor may be on {self._port(bus)}, so it is only read")
        return self._port(bus)

    def tcp_address(self, bus: str | None = None) -> tuple[str, int]:
        """The host and port at which a bus is served as Modbus TCP."""
        address = parse_address(self.tcp_addresses.get(self._bus(bus).name, ""))
        if address is None:
            raise UsageError(f"{self._bus(bus).name} has no Modbus TCP; give it a modbus_tcp key")
        return address

    def line(self, bus: str | None = None) -> Line:
        """The bench's own master's port, which is opened when first needed."""
        line = self.any_line(bus)
        if not isinstance(line, Line):
            raise UsageError(f"{self._bus(bus).name} is a CAN bus; use can_line")
        return line

    def can_line(self, bus: str | None = None) -> CanLine:
        """As `line`, for DeviceNet."""
        line = self.any_line(bus)
        if not isinstance(line, CanLine):
            raise UsageError(f"{self._bus(bus).name} is no CAN bus; use line")
        return line

    def any_line(self, bus: str | None = None) -> Line | CanLine:
        """As `line` or `can_line`, whichever the bus has."""
        found = self._bus(bus)
        if PROTOCOLS[found.protocol].medium == "ethernet":
            raise UsageError(f"{found.name} is Ethernet, which has no line; use device")
        if found.name not in self._lines:
            port = self._port(found.name)
            line = opening.open_line(found, port, self.timeout, self._line_options)
            line.observer = None if self.control else partial(self.record.observe, found.name)
            self._lines[found.name] = line
        return self._lines[found.name]

    def device(self, unit: str | int | None = None) -> Any:  # noqa: ANN401
        """A client for the unit, over the bus. Its class depends on the kind and the protocol."""
        found = self.unit(unit)
        if found.name in self._connected:
            return self._connected[found.name]
        kind, protocol = kind_of(found.kind, found.protocol), PROTOCOLS[found.protocol]
        if protocol.medium == "ethernet":
            client = kind.client(self._network(found.bus), self._with_identity(found))
        else:
            client = kind.client(self.any_line(found.bus), found)
        if protocol.has_connections:
            self._connected[found.name] = client
        return client

    def plant(self, unit: str | int | None = None) -> Plant:
        """The unit's motor, wiring and faults, through the control channel."""
        return Plant(self._stand_in(), self.unit(unit).name)

    def advance(self, seconds: float) -> None:
        """Let this many seconds of plant time pass at once."""
        self._stand_in().request("advance", seconds=seconds)

    def start_scenario(self, name: str) -> None:
        """Start one of the bench file's scenarios."""
        self._stand_in().request("scenario", name=name, value="start")

    def wait_until(self, condition: Callable[[], _T], timeout: float | None = None) -> _T:
        """Returns the condition's first true value. Fails the test if none comes."""
        __tracebackhide__ = True
        seconds = self.timeout if timeout is None else timeout
        deadline = time.monotonic() + seconds
        while not (value := condition()):
            if time.monotonic() > deadline:
                raise AssertionError(f"not true within {seconds:g} s: {_source(condition)}")
            time.sleep(_RETRY_SECONDS)
        return value

    def reply_seconds(self) -> list[float]:
        """Of the bench's own master, since its lines were opened."""
        return [seconds for line in self._lines.values() for seconds in line.reply_seconds]

    def close_lines(self) -> None:
        """Close the ports of the bench's own masters, which frees them for another."""
        self._connected.clear()
        while self._lines:
            self._lines.popitem()[1].close()
        while self._networks:
            self._networks.popitem()[1].close()

    def _bus(self, name: str | None) -> BusLayout:
        if name not in (None, *self._buses):
            raise UsageError(f"no bus is called '{name}'; {nearest(str(name), self._buses)}")
        return self._buses[name or next(iter(self._buses))]

    def _network(self, bus: str) -> "Network":
        if bus not in self._networks:
            port = self._port(bus)
            self._networks[bus] = opening.open_network(port, self.timeout, self._line_options)
        return self._networks[bus]

    def _with_identity(self, unit: Unit) -> Unit:
        """A real device may have the stand-in's name, but not its MAC address."""
        if self.control is None:
            return unit
        name, mac = (self.control.text(unit.name, signal) for signal in ("station_name", "mac"))
        return replace(unit, station_name=name, mac=mac)

    def _port(self, bus: str | None) -> str:
        name = self._bus(bus).name
        if name not in self._ports:
            raise UsageError(f"no port reaches {name}; give --mccsim-port {name}=SERIAL")
        return self._ports[name]

    def _stand_in(self) -> Client:
        if self.control is None:
            raise UsageError("only a stand-in has a plant; give --mccsim-control")
        return self.control

    def _collect(self) -> None:
        with suppress(MccsimError):  # the test's own next request will say what has happened
            while not self._closing.wait(_COLLECT_SECONDS):
                with self._recording:
                    self.record.collect()


def _private(bus: Bus, path: Path, runtime: str) -> Bus:
    """Whatever its file says, so that several can run at once."""
    anywhere = LinkSettings("listen", f"{LOOPBACK}:0", bus.link.where)
    on_terminal = os.name == "posix" and bus.protocol != PROFINET
    link = replace(anywhere, kind="link", target=str(path)) if on_terminal else anywhere
    tcp = anywhere if bus.modbus_tcp and runtime != "rp2040" else None
    return replace(bus, link=link, modbus_tcp=tcp, echo=False)


def _source(condition: Callable[[], object]) -> str:
    try:
        return " ".join(inspect.getsource(condition).split())
    except (OSError, TypeError):
        return repr(condition)
