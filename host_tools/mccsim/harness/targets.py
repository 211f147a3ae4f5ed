"""Where tests run: on a bench that they start, or on one that is already there."""

import hashlib
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock

from mccfw.protocols.profibus.responder import NO_SERVICE
from mccsim.bench import layout
from mccsim.bench.load import load
from mccsim.config.plan import Plan
from mccsim.control.client import Client
from mccsim.errors import BusError, MccsimError, RefusedError, UsageError, nearest
from mccsim.harness.bench import Bench
from mccsim.protocols.frames import NAK
from mccsim.protocols.layout import BusLayout, Unit
from mccsim.protocols.profinet import PROFINET
from mccsim.protocols.registry import PROTOCOLS
from mccsim.serving import runtimes
from mccsim.system.lazy import load_attribute
from mccsim.system.text import number_or_text

# What a test can need of its target, beside a kind and a protocol.
ABILITIES = {
    "plant": "a stand-in's control channel",
    "writes": "permission to write: a known stand-in, or --mccsim-allow-motor-starts",
    "timing": "a line that takes real time: a wire, the emulated chip, or pace",
    "virtual": "a bus that no real device can be on",
    "tcp": "a bench with modbus_tcp, started on a host",
}

_DEFAULT_TIMEOUT = 10
_UNUSED_EXCEPTION = 0x5A
_IM0 = 0xAFF0
_INJECTED_CODES = {"mcd": NAK[0], "profibus": NO_SERVICE}  # what that exception becomes there


class Target(ExitStack):
    """A bench on which tests can run."""

    name: str
    buses: Sequence[BusLayout]

    def units(self) -> list[Unit]:
        """Those that a master can reach."""
        return [unit for bus in self.buses for unit in bus.units]

    def abilities(self, unit: Unit) -> set[str]:
        raise NotImplementedError

    @contextmanager
    def fresh(self) -> Iterator[Bench]:
        """The bench, reset, for one test."""
        raise NotImplementedError
        yield


class StartedTarget(Target):
    """A bench that the test run serves itself, on one of the runtimes."""

    def __init__(self, name: str, plan: Plan, runtime: str, timeout: float) -> None:
        super().__init__()
        if runtime not in runtimes.NAMES:
            raise UsageError(
                f"no runtime is called '{runtime}'; {nearest(runtime, runtimes.NAMES)}"
            )
        self.name, self.buses = name, layout.of_plan(plan)
        self._plan, self._runtime, self._timeout = plan, runtime, timeout
        self._bench: Bench | None = None

    def abilities(self, unit: Unit) -> set[str]:
        (bus,) = (bus for bus in self._plan.buses if bus.name == unit.bus)
        emulated = self._runtime == "rp2040"
        maybe = {"timing": emulated or bus.pace, "tcp": bus.modbus_tcp and not emulated}
        return {"plant", "writes", "virtual", *filter(maybe.get, maybe)}

    @contextmanager
    def fresh(self) -> Iterator[Bench]:
        if self._bench:
            try:
                self._bench.reset()
            except MccsimError:  # it died in the test before, which has failed for that
                self.close()
        if self._bench is None:
            self._bench = self.enter_context(Bench.serve(self._plan, self._runtime, self._timeout))
            self.callback(setattr, self, "_bench", None)
        self._bench.timeout = self._timeout
        yield self._bench
        self._bench.close_lines()


class AttachedTarget(Target):
    """Its ports are open only during a test, under a lock, so pytest-xdist's workers take turns."""

    name = "attached"

    def __init__(self, plan: Plan | None, ports: Sequence[str], options: Mapping[str, Any]) -> None:
        super().__init__()
        self._control, self._timeout = options["control"], _timeout(options)
        self._allowed, self._rts = options["allow-motor-starts"], options["rts"]
        key = hashlib.sha256(repr((self._control, sorted(ports))).encode()).hexdigest()[:16]
        self._lock = FileLock(Path(tempfile.gettempdir(), f"mccsim-{key}.lock"))
        with self._lock, ExitStack() as stack:
            control = self._connect(stack)
            if control:
                control.request("reset")
            if plan is None and control is None:
                raise UsageError(
                    "a port alone says nothing of its devices; name them, or the control"
                )
            self.buses = layout.of_plan(plan) if plan else layout.of_firmware(control)  # pyright: ignore[reportArgumentType]
            self._ports = _by_bus(ports, [bus.name for bus in self.buses])
            bench = stack.enter_context(self._open(control, read_only=True))
            self._known = control is not None
            for unit in self.units():
                if unit.protocol == PROFINET:
                    _find_io_device(bench, unit, self._ports[unit.bus])
                    continue
                bench.any_line(unit.bus)  # so that a wrong port gets one message
                if control:
                    _prove_stand_in(bench, unit)

    def units(self) -> list[Unit]:
        return [unit for unit in super().units() if unit.bus in self._ports]

    def abilities(self, unit: Unit) -> set[str]:
        wire = not self._ports[unit.bus].startswith("socket://")
        wire = wire and not Path(self._ports[unit.bus]).resolve().is_relative_to("/dev/pts")
        maybe = {
            "plant": self._known,
            "writes": self._known or self._allowed,
            "timing": self._on_board if self._known else wire,
        }
        return set(filter(maybe.get, maybe))

    @contextmanager
    def fresh(self) -> Iterator[Bench]:
        with self._lock, ExitStack() as stack:
            control = self._connect(stack) if self._known else None
            bench = stack.enter_context(self._open(control, not (self._known or self._allowed)))
            bench.reset()
            yield bench

    def _connect(self, stack: ExitStack) -> Client | None:
        if not self._control:
            return None
        control = stack.enter_context(Client(self._control, self._timeout))
        if not hasattr(self, "_on_board"):
            self._on_board = control.request("info")["platform"] not in ("linux", "darwin", "win32")
        return control

    def _open(self, control: Client | None, read_only: bool) -> Bench:
        return Bench(
            self.buses, self._ports, control, self._timeout, rts=self._rts, read_only=read_only
        )


def from_options(options: Mapping[str, Any]) -> list[Target]:
    """`options` has a value for each of harness.options.OPTIONS."""
    line = {key: options[key] for key in ("baud", "parity") if options[key]}
    files = options["bench"] or ([None] if options["device"] else [])
    plans = {
        Path(f).stem if f else "bench": load(f and Path(f), options["device"], line) for f in files
    }
    if not (options["control"] or options["port"]):
        runtime = options["runtime"] or "cpython"
        if runtime != "cpython" and len(plans) > 1:  # among several, those that it can run
            plans = {name: plan for name, plan in plans.items() if not _has_profinet(plan)}
        return [
            StartedTarget(name, plan, runtime, _timeout(options)) for name, plan in plans.items()
        ]
    if options["runtime"] or len(plans) > 1:
        raise UsageError(
            "a bench that is already there has one description and no runtime; drop one"
        )
    if not options["port"]:
        raise UsageError("tests need the bus as well as the control channel; give its port")
    return [AttachedTarget(next(iter(plans.values()), None), options["port"], options)]


def _has_profinet(plan: Plan) -> bool:
    return any(bus.protocol == PROFINET for bus in plan.buses)


def _timeout(options: Mapping[str, Any]) -> float:
    seconds = number_or_text(str(options["timeout"] or _DEFAULT_TIMEOUT))
    if isinstance(seconds, str) or not 0 < seconds <= 3600:
        raise UsageError(f"the timeout is from 0 to 3600 seconds, not '{options['timeout']}'")
    return seconds


def _by_bus(ports: Sequence[str], buses: list[str]) -> dict[str, str]:
    """A port without a bus's name is for the bus in its own position."""
    found = {}
    for number, port in enumerate(ports):
        name, equals, rest = port.partition("=")
        named = equals and "://" not in name
        if named and name not in buses:
            raise UsageError(f"no bus is called '{name}'; {nearest(name, buses)}")
        if not named and number >= len(buses):
            raise UsageError(f"{port}: the bench has only {len(buses)} bus(es); drop it")
        found[name if named else buses[number]] = rest if named else port
    return found


def _find_io_device(bench: Bench, unit: Unit, port: str) -> None:
    """A stand-in's client answers to no other MAC address, so a reply proves it."""
    client = bench.device(unit.name)
    try:
        client.read(_IM0)
    except BusError as error:
        raise UsageError(f"{unit.name} is not on {port} ({error}); check the interface") from None
    except RefusedError as error:
        raise UsageError(f"{unit.name} refuses this host ({error}); check its allow-list") from None


def _prove_stand_in(bench: Bench, unit: Unit) -> None:
    """What answers at its address, on this port, has to be what the control channel reaches."""
    bench.plant(unit.name).fault("exception", _UNUSED_EXCEPTION, count=1)
    try:
        load_attribute(PROTOCOLS[unit.protocol].probe)(bench.any_line(unit.bus), unit.address)
        problem = "another device answers in its place"
    except RefusedError as error:
        is_ours = error.code == _INJECTED_CODES.get(unit.protocol, _UNUSED_EXCEPTION)
        if is_ours and not bench.plant(unit.name).faults():
            return
        problem = "another device answers in its place"
    except BusError as error:
        problem = str(error)
    bench.plant(unit.name).clear_faults()
    raise UsageError(
        f"the stand-in {unit.name} is not on {bench.any_line(unit.bus).port} ({problem}); "
        "check the wiring, and which port is on which bus"
    )
