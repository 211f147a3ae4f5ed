"""Everything that one firmware stands in for, and the passing of its time."""

import json

from mccfw.compat import TYPE_CHECKING, const, len, max, min
from mccfw.devices.base import Device
from mccfw.ports import Port, elapsed
from mccfw.runtime.factory import DeviceFactory, load
from mccfw.signals import NO_SUCH_UNIT, RequestError

if TYPE_CHECKING:
    from mccfw.devices.base import Model
    from mccfw.ports import Platform
    from mccfw.runtime.bus import Bus
    from mccfw.runtime.scenarios import ScenarioRunner
    from mccfw.runtime.store import SettingsStore

_ADDRESS = const(1)  # among a unit's name, address and state file, in bench.json
_ROUND_MS = const(80)  # every model is stepped once a round
_LONGEST_JUMP_MS = const(1 << 28)
_MOST_JUMPS = const(10_000)  # into which scenarios can cut an advance


class Bench:
    """The buses and devices that one bench.json describes, and the passing of their time."""

    def __init__(
        self,
        directory: str,
        platform: "Platform",
        stored: bool = True,
        shift: int = 0,
        maps: "dict[str, object] | None" = None,
    ) -> None:
        """Without `stored`, it neither takes nor keeps stored settings.

        `shift` is added to the addresses on the first bus. `maps` is as for a DeviceFactory.
        """
        with open(directory + "/bench.json", "rb") as file:
            config = json.load(file)
        for group in config["buses"][0]["groups"]:
            for unit in group["units"]:
                unit[_ADDRESS] += shift
        self._platform = platform
        factory = DeviceFactory(directory, {} if maps is None else maps, platform)
        self.buses: list[Bus] = []
        for index, bus in enumerate(config["buses"]):  # A comprehension would go a call deeper.
            self.buses.append(load(bus["module"]).BUS(index, bus, factory, platform))
        self.devices = [device for bus in self.buses for device in bus.devices]
        self._models: list[Model] = []
        for device in self.devices:
            device.link(self.devices)
            self._models += [device] + list(device.parts)
        for bus in self.buses:
            bus.link(self.devices)
        state = stored and config["state"]
        self.store = self._open_store(state, factory) if state else None
        factory.boot_devices()
        self.scenarios: list[dict] = config["scenarios"]  # until a runner takes them
        self._runner: ScenarioRunner | None = None
        self.now = 0  # the tick at which the main loop's turn began
        self.rounds = 0
        self.due_early: dict[Model, int] = {}  # by when to step each again, ahead of its round
        self._round_began = 0
        self._next = 0  # the model whose turn it is
        self._slice_ms = min([(Port if bus.network else bus.port).SLICE_MS for bus in self.buses])

    def start(self) -> None:
        """Begin to serve every bus."""
        self._round_began = self.now = now = self._platform.ticks_ms()
        for model in self._models:
            model.stepped_at = now
        for bus in self.buses:
            bus.context.catch_up = self.catch_up
            bus.start()
        if self.store:
            self.store.start(now)

    def close(self) -> None:
        """Close every bus's port."""
        for bus in self.buses:
            bus.close()

    def dismantle(self) -> None:
        """Break every reference within the bench, so that its heap can be freed.

        A board has no room for two benches, and any stale pointer on its stack would keep this one.
        """
        slaves = [bus.slave for bus in self.buses]  # They hold the units' registers.
        for parts in (self._models, slaves, self.buses, [self]):
            while parts:
                part = parts.pop()
                for name in list(part.__dict__):
                    setattr(part, name, None)  # MicroPython keeps hold of what is only deleted

    def save(self) -> bool:
        """Store everything that has been acknowledged. Returns whether that worked."""
        try:
            for bus in self.buses:
                bus.context.writes.drain()
        finally:  # even if one of those writes is what stopped the firmware
            saved = not self.store or self.store.flush()
        return saved

    def bus_of(self, device: "Device") -> "Bus":
        """The bus that a device is on."""
        return next(bus for bus in self.buses if device in bus.devices)

    def has_trip(self) -> bool:
        """Whether any motor has tripped."""
        return any(model.is_tripped() for model in self._models)

    def add_runner(self, runner: "ScenarioRunner") -> None:
        """Step a scenario runner along with the models from now on."""
        self._runner = runner
        runner.stepped_at = self.now
        if self._next == len(self._models):  # a round that has ended stays so
            self._next += 1
        self._models.append(runner)

    def step_round(self) -> int:
        """Step the next few models. Returns how many milliseconds the next call can wait."""
        now = self.now
        if self._next == len(self._models):
            age = elapsed(now, self._round_began)
            if age < _ROUND_MS:
                return _ROUND_MS - age
            self._round_began = now
            self._next = 0
        while self._next < len(self._models):
            self.catch_up(self._models[self._next])
            self._next += 1
            if self._next == len(self._models):
                self.rounds = (self.rounds + 1) & 0xFFFFFF
            if elapsed(self._platform.ticks_ms(), now) >= self._slice_ms:
                break
        return 0

    def step_due_early(self) -> int:
        """Step the models whose next event comes before their turn. Returns as `step_round`."""
        idle_ms = _ROUND_MS
        for model in list(self.due_early):
            left_ms = self.due_early.get(model, 0) - elapsed(self.now, model.stepped_at)
            if left_ms <= 0:
                self.catch_up(model)
            idle_ms = max(0, min(idle_ms, left_ms))
        return idle_ms

    def catch_up(self, model: "Model") -> None:
        """Step a model to the present."""
        ms = elapsed(self.now, model.stepped_at)
        model.stepped_at = self.now
        due_ms = model.step(ms)
        if due_ms is not None and due_ms < 2 * _ROUND_MS:
            self.due_early[model] = due_ms
        elif self.due_early:
            self.due_early.pop(model, None)

    def advance(self, ms: int) -> None:
        """Let `ms` pass at once for every plant and scenario."""
        runner = self._runner
        if runner:  # First, the real time that it is behind by, which is not the plant's.
            behind_ms, runner.stepped_at = elapsed(self.now, runner.stepped_at), self.now
            runner.step(behind_ms)
        shortest = ms // _MOST_JUMPS + 1
        while ms:
            jump = min(ms, _LONGEST_JUMP_MS)
            if self._runner:
                jump = min(jump, max(self._runner.due_ms(_ROUND_MS), shortest))
            ms -= jump
            for model in list(self._models):
                model.advance(jump)
                self._platform.keep_alive()
        for model in list(self._models):
            if model is self._runner:  # Through `catch_up` its requests would go a call deeper.
                model.step(0)
                self.due_early[model] = 0
            else:
                self.catch_up(model)

    def find(self, unit: object) -> "Device | Bus":
        """A device by its name or address, or a bus by its name."""
        key = str(unit)
        for named in self.devices + self.buses:
            if named.name == key:
                return named
        found = [device for device in self.devices if str(device.address()) == key]
        if len(found) > 1:
            names = ", ".join(device.name for device in found)
            raise ValueError(f"several units have address {key}; name one of {names}")
        if not found:
            raise RequestError(NO_SUCH_UNIT, f"no unit has the name or address '{key}'")
        return found[0]

    def find_device(self, unit: object) -> "Device":
        """As `find`, but only a device will do. It is stepped to the present."""
        device = self.find(unit)
        if not isinstance(device, Device):
            raise ValueError(f"{device.name} is a bus; name one of its devices")
        self.catch_up(device)
        return device

    def _open_store(self, path: str, factory: DeviceFactory) -> "SettingsStore":
        from mccfw.runtime.store import SettingsStore

        store = SettingsStore(self._platform.open_folder(path), self._platform, self._may_save)
        for device, file in factory.state_files:
            store.add_device(device, file)
        return store

    def _may_save(self, now: int, overdue: bool) -> bool:
        return not any(
            bus.must_not_stall() or (bus.busy(now) and not overdue) for bus in self.buses
        )
