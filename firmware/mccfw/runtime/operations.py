"""What each control request does to a bench."""

import gc
import sys

from mccfw import __version__, kernels
from mccfw.compat import TYPE_CHECKING, const
from mccfw.devices.base import Device
from mccfw.signals import Choice, Number, field

if TYPE_CHECKING:
    from collections.abc import Callable

    from mccfw.ports import Platform
    from mccfw.runtime.bench import Bench
    from mccfw.runtime.bus import Bus
    from mccfw.runtime.fault_operations import FaultOperations
    from mccfw.signals import Value

PROTOCOL = const(1)
NAMES = (
    "advance",
    "fault",
    "get",
    "info",
    "list",
    "power",
    "record",
    "reset",
    "save",
    "scenario",
    "set",
    "survey",
)

_SECONDS = Number("", 0, 366 * 24 * 3600)
_POWER = Choice("", "off", "on", "cycle")


class Operations:
    """Carries out the control channel's requests.

    Each operation in NAMES is the method of that name, which takes the request.
    """

    def __init__(self, bench: "Bench", platform: "Platform") -> None:
        self._bench = bench
        self._platform = platform
        self._loaded_faults: FaultOperations | None = None
        while bench.scenarios:
            self._fault_operations().add_scenario(bench.scenarios.pop(0))

    def find(self, request: dict) -> "Callable[[dict], Value]":
        """The method that carries out a request.

        It raises ValueError with what is wrong, and so does this. `reset` is not here, since it
        replaces the bench.
        """
        if request.get("op") not in NAMES:
            raise ValueError("op is one of " + ", ".join(NAMES))
        if request["op"] == "fault" and self._needs_faults(request, "kind"):
            return self._fault_operations().fault
        return getattr(self, request["op"])

    def _fault_operations(self) -> "FaultOperations":
        if self._loaded_faults is None:
            from mccfw.runtime.fault_operations import FaultOperations

            self._loaded_faults = FaultOperations(self._bench, self._platform, self.find)
        return self._loaded_faults

    def _needs_faults(self, request: dict, key: str) -> bool:
        """Listing what cannot be there yet is not worth their heap."""
        return key in request or self._loaded_faults is not None

    def _unit(self, request: dict) -> "Device | Bus":
        unit = self._bench.find(field(request, "unit"))
        if isinstance(unit, Device):
            self._bench.catch_up(unit)
        return unit

    def get(self, request: dict) -> object:
        """Read a unit's signal."""
        value = self._unit(request).get(str(field(request, "signal")))
        return round(value, 4) if isinstance(value, float) else value

    def set(self, request: dict) -> None:
        """Give a unit's signal a value."""
        self._unit(request).set(str(field(request, "signal")), field(request, "value"))

    def advance(self, request: dict) -> None:
        """Let some seconds pass at once for every plant."""
        seconds = _SECONDS.parse("seconds", field(request, "seconds"))
        whole = int(seconds)
        self._bench.advance(1000 * whole + round(1000 * (seconds - whole)))

    def power(self, request: dict) -> None:
        """Switch a device's control supply off, on, or off and on again."""
        device = self._bench.find_device(field(request, "unit"))
        action = _POWER.parse("power", field(request, "value"))
        if action != "on":
            self._bench.bus_of(device).power(device, False)
        if action != "off":
            self._bench.bus_of(device).power(device, True)

    def save(self, _request: dict) -> None:
        """Store every device's settings now."""
        if not self._bench.store:
            raise ValueError("nothing is stored without --state DIR, or after a reset")
        if not self._bench.save():
            raise ValueError("not everything could be saved; `info` lists the warnings")

    def fault(self, request: dict) -> object:
        """List a device's faults while none has ever been armed. FaultOperations does the rest."""
        self._bench.find_device(field(request, "unit"))
        return []

    def record(self, request: dict) -> object:
        """Start, stop or read the record of a unit's bus."""
        unit = self._bench.find(field(request, "unit"))
        bus = self._bench.bus_of(unit) if isinstance(unit, Device) else unit
        taken = self._fault_operations().record(bus, request)
        if "value" in request:  # a board collects by how much is free, and that has changed
            self._platform.tidy_heap(building=False)
        return taken

    def scenario(self, request: dict) -> object:
        """Start or stop a scenario, or list them all."""
        if not self._needs_faults(request, "name"):
            return []
        return self._fault_operations().scenario(request)

    def survey(self, request: dict) -> object:
        """Read many signals of a device, or of its motors, in one request."""
        from mccfw.runtime.survey import survey

        return survey(self._bench.find(field(request, "unit")), request)

    def list(self, request: dict) -> object:
        """List the devices, or the signals of one unit."""
        if "unit" in request:
            return self._unit(request).signal_names()
        return [
            {"name": device.name, "address": device.address(), "bus": bus.name, "kind": device.kind}
            for bus in self._bench.buses
            for device in bus.devices
        ]

    def info(self, _request: dict) -> object:
        """Describe the firmware and its state: versions, warnings and free heap."""
        info = {
            "protocol": PROTOCOL,
            "firmware": __version__,
            "interpreter": sys.implementation.name,
            "platform": sys.platform,
            "crc": kernels.CRC,
            "buses": [bus.name for bus in self._bench.buses],
            "rounds": self._bench.rounds,
            "saves": self._bench.store.saves if self._bench.store else 0,
            "warnings": self._platform.warnings,
        }
        info.update(self._platform.details)
        if hasattr(gc, "mem_free"):
            gc.collect()
            info["heap_free"] = gc.mem_free()
        return info
