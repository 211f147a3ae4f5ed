"""The firmware's own bench, built here with no ports, to learn what it would say."""

import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from mccfw.devices.base import Device
from mccfw.devices.mcd.starter import STATE_CODES, TRIP_CODES
from mccfw.devices.mcontrol import module
from mccfw.devices.mm200 import elements
from mccfw.devices.mns import m10x
from mccfw.line import Line, Receiver
from mccfw.ports import Platform, Port
from mccfw.ports.can import CanPort
from mccfw.protocols.devicenet import node
from mccfw.runtime.bench import Bench
from mccfw.runtime.operations import Operations
from mccsim.bench.compiler import compile_bench
from mccsim.config.plan import Bus, Plan
from mccsim.control.controller import Controller
from mccsim.devices.mlink import power_module
from mccsim.errors import UsageError

_CONTACTOR_STATES = ("ready", "waiting", "starting", "running", "tripped", "unavailable")
_TRIPS = {
    "mm200": ("none", "any", *elements.TRIP_NAMES.values()),
    "mns-gateway": m10x.TRIPS,
    "mcontrol": module.TRIPS,
    "mlink": (*module.TRIPS, *power_module.TRIPS),
}


class _NoPort(CanPort):
    def route(self, receiver: Receiver, calls: int) -> None:
        pass


class _Nowhere(Platform):
    def ticks_ms(self) -> int:
        return 0

    def open_port(self, index: int, line: Line, port_config: dict) -> Port:
        return _NoPort()

    def open_can(self, index: int, line: Line, port_config: dict) -> CanPort:
        return _NoPort()

    def write_console(self, line: str) -> None:
        pass


class DryRun(ExitStack, Controller):
    def __init__(self, buses: Sequence[Bus]) -> None:
        super().__init__()
        scratch = self.enter_context(tempfile.TemporaryDirectory(prefix="mccsim-"))
        compile_bench(
            Plan([replace(bus, modbus_tcp=None) for bus in buses]), [{}] * len(buses), Path(scratch)
        )
        self.bench = Bench(scratch, _Nowhere())
        self._operations = Operations(self.bench, _Nowhere())

    def words(self, unit: str, signal: str) -> Sequence[str]:
        """All that a signal can read, if it is one whose words are known."""
        device = self.bench.find(unit)
        if not isinstance(device, Device):
            return ()
        name = signal.rpartition(".")[2]
        if name == "state":
            soft = ("stopping",) * (device.kind in ("mcontrol", "mlink"))
            return _CONTACTOR_STATES + soft if device.kind in _TRIPS else tuple(STATE_CODES)
        if name == "trip":
            return _TRIPS.get(device.kind, tuple(TRIP_CODES))
        if name == "dp_state":
            return ("wait_prm", "wait_cfg", "data_exchange")
        if name == "devicenet_state":
            return (node.CHECKING, node.ONLINE, node.CONNECTED, node.FAULTED)
        words = getattr(device.conditions().get(name), "words", ())
        fieldbus = ("fieldbus",) * (device.kind == "mcontrol")
        return (*words, "hardware_local", *fieldbus) if name == "access" else words

    def request(self, op: str, **fields: object) -> Any:  # noqa: ANN401
        request = {"op": op, **fields}
        try:
            return self._operations.find(request)(request)
        except ValueError as error:
            raise UsageError(str(error)) from None
