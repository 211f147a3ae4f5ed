"""An MControl behind an MLink: its control access, its command priority and its process data."""

from collections.abc import Callable
from typing import Any

from mccfw.devices.mcontrol import controller as c
from mccfw.devices.mcontrol import starter_types as t
from mccfw.devices.motor_controller import BUS_LOCAL, HARDWARE_LOCAL, SOFT_LOCAL
from mccfw.signals import Choice, Switch
from mccsim.devices.mlink import events, journal, modules, readings
from mccsim.devices.mlink.events import Id, Occurrence
from mccsim.devices.mlink.journal import Snapshot
from mccsim.devices.mlink.power_module import WatchedModule
from mccsim.devices.mlink.submodules import CONTROL, Submodule

REMOTE = "remote"  # the manual's Auto Mode

_REFRESH_MS = 250  # for the values that change with time alone
_ONLY_ON_PROFIBUS = ("access_owner", "gpai", "go", "ao", "apo", "clock")
_OPEN, _CLOSE = 0b01, 0b10  # a breaker's switching operation
_ORDER_BITS = {
    **dict.fromkeys(("run", "run_forward", "on", "open", "k3"), c.START_CW),
    **dict.fromkeys(("off", "k2"), c.STOP),
    **dict.fromkeys(("run_reverse", "close", "k1"), c.START_CCW),
}


class MLinkStarter(c.MControlLogic):
    """The stand-in for the MControl in one slot of an MLink."""

    SIGNALS = {  # noqa: RUF012
        **{
            name: each
            for name, each in c.MControlLogic.SIGNALS.items()
            if name not in _ONLY_ON_PROFIBUS
        },
        "starter_type": Choice("", *sorted(modules.STARTERS)),
        "online": Switch(),
        "alarm_id": Id("an alarm", events.ALARMS),
        "trip_id": Id("a trip", events.TRIPS),
        "event_id": Id("an event", events.EVENTS),
    }
    MODULE = WatchedModule

    starter: WatchedModule  # pyright: ignore[reportIncompatibleVariableOverride]
    online = True
    alarm_id = trip_id = event_id = 0

    def __init__(self, name: str, unix_time: int, report: Callable[[Occurrence], None]) -> None:
        super().__init__(name, unix_time)
        self._report = report
        self._asked_access = ""  # by the controller's latest command
        self._has_controller = False
        self._by_rcu = False
        self._seen = Snapshot.of(self)
        self._inputs: dict[int, bytes] = {}  # by subslot, until they are stale
        self._stale_ms = 0
        self.starter.on_change = self._note_changes

    def module(self) -> modules.Module:
        return modules.STARTERS[self.starter_type]

    def step(self, ms: int) -> int:
        self.advance(ms)
        return self.starter.left_ms()

    def advance(self, ms: int) -> None:
        super().advance(ms)
        self._stale_ms += ms
        if self._stale_ms >= _REFRESH_MS:
            self._inputs = {}

    def has_warning(self) -> bool:
        return bool(self._seen.alarms)

    def owner(self) -> str:
        """Remote outlasts the Auto bit, until another station takes control access."""
        if self.hardware_local:
            return HARDWARE_LOCAL
        return c.FIELDBUS if self.access == REMOTE else self.access

    def inputs(self, subslot: int, reachable: bool) -> bytes:
        if not (reachable and self.online):
            return self._submodule(subslot).inputs.pack(readings.MISSING)
        if not self._inputs:
            values, self._stale_ms = readings.of(self), 0
            self._inputs = {s.subslot: s.inputs.pack(values) for s in self.module().submodules}
        return self._inputs[subslot]

    def take_outputs(self, subslot: int, data: bytes) -> None:
        if not self.online:
            return
        if subslot != CONTROL:
            self.gpo = data[0]
            return
        asked = self._submodule(CONTROL).outputs.unpack(data)
        self._has_controller = True
        self._ask_for_access(asked)
        wants_reset = asked.get("trip_reset") or asked.get("cb_reset")
        self.command(
            c.AUTO * asked["auto"] | (c.RESET if wants_reset else 0) | self._order_bits(asked)
        )
        self.starter.update()

    def fail_safe(self) -> None:
        self._asked_access, self._has_controller = "", False
        self.lose_master(supervised=True)
        self.starter.update()

    def command(self, bits: int) -> None:
        if not self._has_controller:  # remote goes on, but no bits are not a command of zeros
            self.forget_command()
            return
        if bits & c.AUTO and not self.hardware_local:
            self.access = REMOTE
        super().command(bits)

    def get(self, name: str) -> object:
        value = super().get(name)
        return REMOTE if (name, value) == ("access", c.FIELDBUS) else value

    def store(self, name: str, value: Any) -> None:  # noqa: ANN401
        module = self.starter
        module.update()  # which brings its clock to the present
        if self.has_auto_bit() and name == "access" and value in (BUS_LOCAL, SOFT_LOCAL):
            raise ValueError(
                f"{self.name}'s controller holds Auto; clear that, or set hardware_local"
            )
        if name == "starter_type":
            module.release()
            self.starter_type, module.type = value, modules.TYPES[value]
            module.is_breaker, module.is_dc = value == modules.BREAKER, value == modules.DC_FEEDER
            module.update()
            return
        if name == "trip_id":
            module.trip_id = int(value)
        if name == "event_id" and value:
            self._report(Occurrence(int(value), True, module.clock.now()))
        self._by_rcu = name == "terminal" and module.type.has_rcu and self.obeys_button(name)
        super().store(name, value)
        self._by_rcu = self._by_rcu and bool(module.pending)  # it is waiting to reverse

    def _submodule(self, subslot: int) -> Submodule:
        return next(each for each in self.module().submodules if each.subslot == subslot)

    def _ask_for_access(self, asked: dict[str, int]) -> None:
        """A local mode is taken as it appears, so that other stations can change it afterwards."""
        wanted = next((key for key in ("auto", BUS_LOCAL, SOFT_LOCAL) if asked.get(key)), "")
        if wanted != self._asked_access and wanted in (BUS_LOCAL, SOFT_LOCAL):
            self.access = wanted
        self._asked_access = wanted

    def _order_bits(self, asked: dict[str, int]) -> int:
        if "switching" in asked:
            return {_OPEN: c.STOP, _CLOSE: c.START_CW}.get(asked["switching"], 0)
        bits = sum(bit for name, bit in _ORDER_BITS.items() if asked.get(name))
        are_contactors = self.starter.type.control == t.THREE_CONTACTORS
        return bits if are_contactors or bits.bit_count() < 2 else c.STOP

    def _note_changes(self) -> None:
        self._inputs = {}
        old, self._seen = self._seen, Snapshot.of(self)
        if old == self._seen or not (old.online or self.online):
            return
        for number, appears in journal.changes(old, self._seen, self.starter.type, self._by_rcu):
            self._report(Occurrence(number, appears, self.starter.clock.now()))
        self._by_rcu = self._by_rcu and bool(self.starter.pending)
