"""The control operations that tests and scenarios add: faults, conditions and the record."""

from mccfw.compat import TYPE_CHECKING
from mccfw.ports import elapsed
from mccfw.runtime.faults import fault as f
from mccfw.signals import Choice, Number, Switch, field

if TYPE_CHECKING:
    from collections.abc import Iterator

    from mccfw.devices.base import Device
    from mccfw.ports import Platform
    from mccfw.runtime.bench import Bench
    from mccfw.runtime.bus import Bus
    from mccfw.runtime.control import Find
    from mccfw.runtime.faults.injector import FaultInjector
    from mccfw.runtime.scenarios import ScenarioRunner

CLEAR = "clear"

_SECONDS = Number("", 0.001, 86400)
_ON_OR_OFF = Switch()
_START_OR_STOP = Choice("", "start", "stop")
_HOW_OFTEN = ("count", "probability", "seed")
_ON_THE_BUS = f.ON_REQUESTS + f.ON_REPLIES


def _kind(device: "Device", word: object) -> str:
    """A fault's name or a condition's, however it is spelt."""
    prefix, dot, name = str(word).lower().rpartition(".")
    if not dot and name.replace("_", "-") in _ON_THE_BUS:
        return name.replace("_", "-")
    if name.replace("-", "_") not in device.conditions():
        kinds = ", ".join(sorted(_ON_THE_BUS))
        raise ValueError(f"no fault is called '{word}'; use {kinds}, {CLEAR} or a signal's name")
    return prefix + dot + name.replace("-", "_")


class FaultOperations:
    """The control operations `fault`, `record` and `scenario`, which are loaded on demand."""

    def __init__(self, bench: "Bench", platform: "Platform", find: "Find") -> None:
        self._bench = bench
        self._platform = platform
        self._find = find
        self._runner: ScenarioRunner | None = None
        # What each was before, by unit and name.
        self._conditions: dict[tuple[str, str], object] = {}

    def fault(self, request: dict) -> "list[dict] | None":
        """Arm, clear or list a device's faults and plant conditions.

        It calls `set` and `service` itself, and through no helper: a board's stack is short.
        """
        device = self._bench.find_device(field(request, "unit"))
        bus = self._bench.bus_of(device)
        if "kind" not in request:
            return self._list(bus, device)
        seconds = _SECONDS.parse("seconds", request["seconds"]) if "seconds" in request else 0
        ms = round(1000 * seconds)
        if str(request["kind"]).lower() == CLEAR:
            only = request.get("value")
            only = None if only is None else _kind(device, only)
            if bus.injector:
                bus.injector.clear(device, only)
            for name, before in self._clear_conditions(device, only):
                device.set(name, before)
            return None
        kind = _kind(device, request["kind"])
        if kind not in _ON_THE_BUS:
            before = self._value_to_restore(device, kind, request)
            device.set(kind, request.get("value", "on"))
            self._note_condition(device, kind, before, ms)
            return None
        fault = f.Fault(device, kind, request, self._bench.now, ms)
        injector = self._injector(bus)
        if kind != f.REBOOT or ms or any(key in request for key in _HOW_OFTEN):
            injector.arm(fault)
        else:
            injector.reboot(fault, self._bench.now)
        return None

    def record(self, bus: "Bus", request: dict) -> "dict | None":
        """Start or stop recording a bus, or take the oldest page of its record.

        A record has one reader. A request with `waits` is refused while another is still reading.
        """
        from mccfw.runtime.recorder import Recorder

        recorder, reader = bus.recorder, request.get("reader")
        if "value" in request and _ON_OR_OFF.parse("record", request["value"]):
            if request.get("waits") and recorder and recorder.is_being_read():
                raise ValueError(f"{bus.name} is being recorded for another reader")
            bus.recorder = Recorder(self._platform.RECORD_BYTES, self._platform.ticks_ms, reader)
        elif recorder is None or recorder.reader != reader:
            raise ValueError(f"{bus.name} is no longer being recorded for this reader")
        elif "value" in request:
            bus.recorder = None
        else:
            return recorder.take()
        bus.rebuild_pipeline()
        return None

    def scenario(self, request: dict) -> "list[dict] | None":
        """Start or stop the scenario that the request names, or list them all."""
        named = [each for each in self.runner().scenarios if each.name]
        if "name" not in request:
            return [
                {"name": s.name, "step": s.index if s.index is None else s.index + 1} for s in named
            ]
        action = _START_OR_STOP.parse("a scenario", field(request, "value"))
        for scenario in named:
            if scenario.name == request["name"]:
                scenario.go_to(0 if action == "start" else None)
                return None
        names = ", ".join([scenario.name for scenario in named]) or "none"
        raise ValueError(f"no scenario is called '{request['name']}'; the bench has {names}")

    def add_scenario(self, config: dict) -> None:
        """Add a scenario, as bench.json describes one."""
        from mccfw.runtime.scenarios import Scenario

        self.runner().scenarios.append(Scenario(config))

    def runner(self) -> "ScenarioRunner":
        """The bench's scenario runner, which is made on first use."""
        if self._runner is None:
            from mccfw.runtime.scenarios import ScenarioRunner

            self._runner = ScenarioRunner(self._find, self._platform.warn)
            self._bench.add_runner(self._runner)
        return self._runner

    def _injector(self, bus: "Bus") -> "FaultInjector":
        if bus.injector is None:
            from mccfw.runtime.faults.injector import FaultInjector

            bus.injector = FaultInjector(bus, self._platform.ticks_ms)
            bus.rebuild_pipeline()
        return bus.injector

    def _value_to_restore(self, device: "Device", name: str, request: dict) -> object:
        """A plant condition is a signal that is put back afterwards."""
        if any(key in request for key in _HOW_OFTEN):
            raise ValueError(f"{name} is a condition of the plant, so only seconds can limit it")
        before = self._conditions.get((device.name, name), device.get(name))
        signal = device.conditions()[name.rpartition(".")[2]]
        if isinstance(signal, Choice) and signal.convert(before) is None:
            raise ValueError(f"{name} is {before}, which clearing could not bring back; use set")
        return before

    def _note_condition(self, device: "Device", name: str, before: object, ms: int) -> None:
        self._conditions[device.name, name] = before
        self._cancel_ending(device, name)
        if ms:
            ending = {"op": "fault", "unit": device.name, "kind": CLEAR, "value": name}
            steps = [{"after_ms": ms, "do": ending}]
            self.add_scenario({"name": "", "steps": steps, "repeat": False, "autostart": True})
            runner = self.runner()
            # Its next step will count from its last, which was before this.
            runner.scenarios[-1].left_ms = ms + elapsed(self._bench.now, runner.stepped_at)
            self._bench.due_early[runner] = 0

    def _cancel_ending(self, device: "Device", name: str) -> None:
        for scenario in list(self._runner.scenarios) if self._runner else ():
            ending = scenario.steps[0].get("do", {})
            if not scenario.name and (ending["unit"], ending["value"]) == (device.name, name):
                self.runner().scenarios.remove(scenario)

    def _clear_conditions(self, device: "Device", only: object) -> "Iterator[tuple[str, object]]":
        """Forgets conditions, and yields each one's signal and what it was before."""
        for unit, name in list(self._conditions):
            if unit == device.name and only in (None, name):
                self._cancel_ending(device, name)
                yield name, self._conditions.pop((unit, name))

    def _list(self, bus: "Bus", device: "Device") -> "list[dict]":
        listed = [
            {"kind": fault.kind, "left": fault.left if fault.left > 0 else None}
            for fault in (bus.injector.armed if bus.injector else ())
            if fault.device is device and fault.left
        ]
        if bus.injector:  # a reboot that the list counts as done has to have happened
            bus.injector.service(self._bench.now)
        imposed = sorted([name for unit, name in self._conditions if unit == device.name])
        return listed + [{"kind": name, "left": None} for name in imposed]
