"""The firmware's own bench, built here with no ports, to learn what it would say."""

import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from mccfw.devices.base import Device
from mccfw.line import Line, Receiver
from mccfw.ports import Platform, Port
from mccfw.ports.can import CanPort
from mccfw.runtime.bench import Bench
from mccfw.runtime.operations import Operations
from mccfw.signals import REFUSED
from mccsim.bench.compiler import compile_bench
from mccsim.config.plan import Bus, Plan
from mccsim.config.registry import kind_of
from mccsim.control.controller import Controller, FirmwareError
from mccsim.protocols.registry import PROTOCOLS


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
    """The firmware's bench with no ports, on which control requests can be tried out."""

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
        for protocol in PROTOCOLS.values():
            if name == protocol.state_signal:
                return protocol.states
        choices = getattr(device.conditions().get(name), "words", ())
        return kind_of(device.kind).words(name) or choices

    def request(self, op: str, **fields: object) -> Any:  # noqa: ANN401
        request = {"op": op, **fields}
        try:
            return self._operations.find(request)(request)
        except ValueError as error:
            code = getattr(error, "code", REFUSED)
            raise FirmwareError({"error": str(error), "code": code}) from None
