"""Joins an MControl to its station: profiles, command formats and stored counters."""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.devices.base import Device
from mccfw.devices.dp_signals import DP_SIGNALS
from mccfw.devices.mcontrol import monitoring
from mccfw.devices.mcontrol.controller import MControlLogic
from mccfw.protocols.profibus import identifiers
from mccfw.protocols.profibus.station import DpApplication, DpStation

if TYPE_CHECKING:
    from collections.abc import Iterator

    from mccfw.devices.base import BusContext, Record
    from mccfw.line import Buffer
    from mccfw.protocols.profibus.identifiers import Sizes
    from mccfw.signals import Signal, Value

IDENT = const(0x0C43)
# The profiles under "PROFIBUS Data Mapping", by their bytes each way. The first is the default.
PROFILES = (b"\x13\x21", b"\x13\x23", b"\x13\x2c", b"\x40\x7f\x40\x79\x2c")
ACTIVATE_FAILSAFE = const(0x80)  # of a command's second byte

# Places in a command ("Command format"). Format 0 has two bytes, format 1 four, and format 2 all.
_CONTROL_AT = const(0)
_FAILSAFE_AT = const(1)
_GO_AT = const(2)
_GPO_AT = const(4)
_AO_AT = const(5)
_APO_AT = const(7)

_REFRESH_MS = const(250)  # for the values that change with time alone
_SECTION = "mcontrol"
_STARTER_COUNTS = ("starts", "trips", "running_s", "insertions", "energy_kwh")
_PERSISTENT_OUTPUTS = ("gpo", "apo")
_CYCLES = ("k1_cycles", "k2_cycles", "k3_cycles")


class MControl(Device, DpApplication):
    """An ABB MControl on PROFIBUS DP, with its power module and motor."""

    SIGNALS: "dict[str, Signal]" = dict(MControlLogic.SIGNALS, **DP_SIGNALS)
    CONFIGURATION = PROFILES[0]
    MODES = 0

    ident = IDENT

    def __init__(self, name: str, address: int, context: "BusContext", map_file: None) -> None:
        super().__init__(name, address, context, map_file)
        self.dp = DpStation(address, self, context.writes)
        self._controller = MControlLogic(name, context.unix_time)
        self._starter = self._controller.starter
        self._input_size = 0  # while it exchanges data
        self._supervised = False
        self._shown_updates = self._stale_ms = self._checkpoints = 0

    def step(self, ms: int) -> int:
        self._starter.advance(ms)  # Through the controller it would go a call deeper.
        self._controller.keep_resetting()
        self._stale_ms += ms
        if self._starter.updates != self._shown_updates or self._stale_ms >= _REFRESH_MS:
            self._publish()
        return self._starter.left_ms()

    def advance(self, ms: int) -> None:
        self._controller.advance(ms)
        self._stale_ms = _REFRESH_MS  # for the step that follows the last jump

    def is_tripped(self) -> bool:
        return self._starter.tripped()

    def power_changed(self) -> None:
        self._controller.power(self.powered)
        self.dp.restart()

    def get(self, name: str) -> object:
        return super().get(name) if name in DP_SIGNALS else self._controller.get(name)

    def set(self, name: str, value: object) -> None:
        """As `Model.set`, but not through `store`: that is a call too deep for a board."""
        self._controller.store(name, self.signal(name).parse(name, value))
        self._publish()

    def store(self, name: str, value: "Value") -> None:
        self._controller.store(name, value)

    def restore(self, records: "list[Record]") -> bool:
        accepted = True
        for section, name, value in records:
            if section != _SECTION or not isinstance(value, int) or not 0 <= value < 1 << 30:
                accepted = False
            elif name in _CYCLES:
                self._starter.cycles[_CYCLES.index(name)] = value
            elif name in _STARTER_COUNTS + _PERSISTENT_OUTPUTS:
                setattr(self._starter if name in _STARTER_COUNTS else self._controller, name, value)
            else:
                accepted = False
        return accepted

    def records(self) -> "Iterator[Record]":
        self._starter.update()
        for name in _STARTER_COUNTS:
            yield _SECTION, name, getattr(self._starter, name)
        for name, cycles in zip(_CYCLES, self._starter.cycles):
            yield _SECTION, name, cycles
        for name in _PERSISTENT_OUTPUTS:
            yield _SECTION, name, getattr(self._controller, name)

    def revision(self) -> int:
        starter = self._starter
        stops = starter.starts - 1 if starter.closed else starter.starts
        switchings = starter.starts + stops + starter.trips + starter.insertions
        return switchings + starter.running_seconds() // 3600 + self._checkpoints

    def checkpoint(self) -> None:
        self._checkpoints += 1

    # For the station.

    def accepts(self, modules: "Sizes") -> bool:
        sizes = [identifiers.total(identifiers.sizes(profile)) for profile in PROFILES]
        return identifiers.total(modules) in sizes

    def begin_exchange(self, input_size: int) -> None:
        self._input_size, self._supervised = input_size, False
        self._publish()

    def end_exchange(self) -> None:
        self._input_size = 0
        self.context.catch_up(self)
        self._controller.lose_master(self._supervised)

    def take_outputs(self, data: "Buffer") -> None:
        controller = self._controller
        self.context.catch_up(self)
        self._supervised = bool(data[_FAILSAFE_AT] & ACTIVATE_FAILSAFE)
        controller.command(data[_CONTROL_AT])
        if controller.is_auto() and len(data) > _GO_AT:
            controller.go = data[_GO_AT]
        if controller.is_auto() and len(data) > _GPO_AT:
            persistent = data[_GPO_AT], data[_APO_AT] << 8 | data[_APO_AT + 1]
            if persistent != (controller.gpo, controller.apo):
                self._checkpoints += 1
            controller.gpo, controller.apo = persistent
            controller.ao = data[_AO_AT] << 8 | data[_AO_AT + 1]
        self._publish()

    def _publish(self) -> None:
        self._shown_updates, self._stale_ms = self._starter.updates, 0
        if self._input_size == monitoring.SHORT:
            self.dp.publish(monitoring.short(self._controller))
        elif self._input_size:
            self.dp.publish(monitoring.full(self._controller, self.dp.address))


DEVICE = MControl
