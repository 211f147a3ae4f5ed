"""One MLink: its signals, and what its station asks of it."""

from ipaddress import IPv4Address
from typing import TYPE_CHECKING, Any, ClassVar

from mccfw.devices.base import BusContext, Device
from mccfw.devices.mcontrol.clock import TimeSignal
from mccfw.devices.motor_group import MotorGroup
from mccfw.devices.redundancy import BACKUP_OF
from mccfw.signals import Signal, Switch
from mccsim.devices.mlink import addresses, events, identification, modules
from mccsim.devices.mlink.events import Occurrence
from mccsim.devices.mlink.starter import MLinkStarter
from mccsim.devices.mlink.submodules import CONTROL, REDUNDANCY
from mccsim.devices.mlink.switchgear import Switchgear
from mccsim.protocols.profinet.device.model import Addressing, Identity, Module, Place

if TYPE_CHECKING:
    from mccsim.protocols.profinet.device.station import IoStation

TYPE_NAME = "MLink (mccsim)"
ADDRESS_KEYS = ("ip", "netmask", "gateway")
DEFAULT_ADDRESSES = {"netmask": "255.255.255.0", "gateway": "192.168.100.1"}
IDENT = "ident."  # and the key of a module or a submodule

_SHARED_KEYS = ("location", "device_id")


class MLink(MotorGroup):
    """One simulated MLink: a device of the firmware's main loop, and a PROFINET application."""

    SIGNALS = {  # noqa: RUF012
        **{name: Signal() for name in ("motors", "station_name", "mac", *ADDRESS_KEYS)},
        **{name: Signal() for name in ("controllers", "primary")},
        "watchdog_expiries": Signal("io"),
        "dropped_alarms": Signal("io"),
        "allow": addresses.AllowList("switchgear"),
        "sequence_of_events": Switch("switchgear"),
        "redundancy_error": Signal("switchgear"),
        "redundancy_link": Switch("switchgear"),
        "switchgear_bus": Switch(),
        "clock": TimeSignal(),
    }
    MOTOR = MLinkStarter

    MOST_CONNECTIONS: ClassVar[int] = 4
    ALARM_INTERVAL_MS: ClassVar[int] = 4000
    ALARM_REPEATS: ClassVar[int] = 10

    io: "IoStation"  # which its bus gives it
    switchgear_bus = True
    backup_of = given_mac = ""

    def __init__(self, name: str, address: int, context: BusContext, map_file: None) -> None:
        super().__init__(name, address, context, map_file)
        self.switchgear = Switchgear(self)
        self.outputs: dict[Place, bytes] = {}  # those that are valid
        self._address = address
        self._addresses = {"ip": addresses.default_ip(address)} | DEFAULT_ADDRESSES
        self._has_booted = False

    # For the runtime.

    def address(self) -> int:
        return self._address

    def endpoint(self) -> Any:  # noqa: ANN401
        return self.io

    def members(self) -> list[MLinkStarter]:
        return self.switchgear.starters

    def link(self, devices: list[Device]) -> None:
        for device in devices:
            if device.name == self.backup_of and isinstance(device, MLink):
                self.switchgear = device.switchgear
                self.switchgear.backup = self

    def boot(self) -> None:
        self._has_booted = True
        self.switchgear.update_roles()

    def step(self, ms: int) -> None:
        self.advance(ms)

    def advance(self, ms: int) -> None:
        if not self.backup_of:
            self.switchgear.clock.advance(ms)

    def supervise(self, now: int) -> int:
        """Returns how long it can wait."""
        return self.switchgear.supervise(now)

    def power_changed(self) -> None:
        self.io.restart()
        self.switchgear.update_roles()

    # Signals.

    def get(self, name: str) -> object:
        if setting := events.split_setting(name):
            return getattr(self.switchgear.event_settings[setting[0]], setting[1])
        if name in ADDRESS_KEYS:
            return str(IPv4Address(getattr(self.io.addressing, name)))
        return super().get(name)

    def set(self, name: str, value: object) -> None:
        if setting := events.split_setting(name):
            self.store(name, events.SETTINGS[setting[1]].parse(name, value))
        else:
            super().set(name, value)

    def store(self, name: str, value: Any) -> None:  # noqa: ANN401
        switchgear = self.switchgear
        if setting := events.split_setting(name):
            settings, (number, key) = switchgear.event_settings, setting
            settings[number] = settings[number]._replace(**{key: value})
        elif name.startswith(IDENT):
            switchgear.idents[name.removeprefix(IDENT)] = value
        elif name in _SHARED_KEYS:
            setattr(switchgear, name, value)
        elif name in ADDRESS_KEYS:
            self._addresses[name] = value
        elif name in ("mac", BACKUP_OF):
            setattr(self, "given_mac" if name == "mac" else name, value)
        else:
            self._store_signal(name, value)

    def station_name(self) -> str:
        return self.io.addressing.name

    def mac(self) -> str:
        return self.io.mac.hex(":")

    def clock(self) -> str:
        return self.switchgear.clock.text()

    def controllers(self) -> int:
        return len(self.io.connections.exchanging())

    def primary(self) -> bool:
        return self.switchgear.primary is self

    # For the switchgear.

    def is_operational(self) -> bool:
        return self.powered and self.switchgear_bus

    def report(self, slot: int, occurrence: Occurrence) -> None:
        settings = self.switchgear.event_settings[occurrence.id]
        if self._has_booted and self.switchgear.sequence_of_events and settings.enabled:
            payload = events.payload(occurrence, settings)
            self.io.raise_alarm(Place(slot, CONTROL), events.STRUCTURE, payload)

    # For its station.

    def identity(self) -> Identity:
        return Identity(modules.VENDOR_ID, self.switchgear.device_id, TYPE_NAME)

    def configured_addressing(self) -> Addressing:
        suffix = "-2" if self.backup_of else "-1" if self.switchgear.backup else ""
        packed = (IPv4Address(self._addresses[key]).packed for key in ADDRESS_KEYS)
        return Addressing(self.switchgear.name.lower() + suffix, *packed)

    def checked_name(self, name: str) -> str | None:
        return addresses.station_name(name)

    def admits(self, ip: bytes) -> bool:
        return not {addresses.ANY, str(IPv4Address(ip))}.isdisjoint(self.switchgear.allow.split())

    def modules(self) -> dict[int, Module]:
        fitted = [modules.ACCESS_POINT, *(starter.module() for starter in self.members())]
        return {
            n: modules.on_the_wire(each, self.switchgear.idents) for n, each in enumerate(fitted)
        }

    def identification(self, number: int) -> bytes | None:
        switchgear, name = self.switchgear, self.configured_addressing().name
        contents = identification.contents(name, switchgear.location, switchgear.clock.now())
        return contents[number] if number < len(contents) else None

    def inputs(self, place: Place) -> bytes:
        if place.slot:
            return self.members()[place.slot - 1].inputs(place.subslot, self.switchgear_bus)
        status = {"primary": self.primary(), "redundancy_error": self.switchgear.redundancy_error()}
        return REDUNDANCY[0].inputs.pack(status)

    def take_outputs(self, place: Place, data: bytes | None) -> None:
        before = self.outputs.pop(place, None)
        if data is not None:
            self.outputs[place] = data
        if place.slot:
            self.switchgear.take_outputs(self, place, data)
        elif self.primary() and _switch_over(before) == 0 and _switch_over(data) == 1:
            self.switchgear.switch_over()

    def connection_lost(self) -> None:
        self.switchgear.connection_lost(self)

    def _store_signal(self, name: str, value: Any) -> None:  # noqa: ANN401
        switchgear = self.switchgear
        if name == "motors":
            switchgear.populate(value)
            self.parts = switchgear.starters
            return
        if name == "clock":
            switchgear.set_clock(value)
            return
        before = [starter.module() for starter in self.members()]
        super().store(name, value)
        if self._has_booted:
            for slot, (starter, module) in enumerate(zip(self.members(), before, strict=True), 1):
                for mlink in switchgear.mlinks() if starter.module() is not module else ():
                    mlink.io.module_changed(slot)
            switchgear.update_roles()


def _switch_over(data: bytes | None) -> int | None:
    return None if data is None else REDUNDANCY[0].outputs.unpack(data)["switch_over"]


DEVICE = MLink
