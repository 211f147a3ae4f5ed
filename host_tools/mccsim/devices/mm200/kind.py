"""The GE MM200 relay."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from mccfw.devices.map_file import TABLE_NAMES
from mccfw.devices.mm200 import elements
from mccfw.devices.mm200.device import PRESET, RATES, REGISTERS, Mm200
from mccfw.devices.mm200.devicenet import DeviceNetPort, DeviceNetRelay
from mccfw.devices.mm200.profibus import EXTENSION_SIZE, MODULE, ProfibusPort, ProfibusRelay
from mccfw.devices.mm200.second_port import SAME_AS, SecondPort
from mccfw.protocols import DEVICENET, MODBUS, PROFIBUS
from mccfw.protocols.devicenet import messages
from mccfw.protocols.profibus import station
from mccfw.signals import Choice, Signal
from mccsim.config.entries import Word
from mccsim.config.kind import AnyLine, Kind, Registers, Settings, Table
from mccsim.config.local_control import BUS, LocalControl, Selector
from mccsim.config.motors import CONTACTOR_STATES
from mccsim.config.options import Options, Text
from mccsim.config.pairs import find_partners
from mccsim.config.plan import Bus, Group
from mccsim.devices.mm200 import registers as mm200
from mccsim.devices.mm200.labels import labels
from mccsim.devices.mm200.reference import describe_relay
from mccsim.maps.compiler import RegisterMap
from mccsim.maps.points import Point
from mccsim.protocols import profibus
from mccsim.protocols.description import DescriptionFile
from mccsim.protocols.devicenet import eds
from mccsim.protocols.layout import Unit, UnitDecoder
from mccsim.protocols.profibus import gsd

_FOLLOWERS = {
    MODBUS: {"slave_address": "the address", "rs485_baud_rate": "the bus's baud"},
    PROFIBUS: {"profibus_address": "the address"},
    DEVICENET: {"devicenet_mac_id": "the address", "devicenet_baud_rate": "the bus's baud"},
}
_HEAP_BYTES = 5950
_LAST_IDENTITY = "original_calibration_date"
_WORDS = {"state": CONTACTOR_STATES, "trip": ("none", "any", *elements.TRIP_NAMES.values())}
# Who has control, by the word of Command Status.
_HOLDERS = {"manual": "local", "auto_and_manual": "shared", "none": "nobody"}
_HOLDERS |= dict.fromkeys(("auto", "hard_wired_auto", "manual_inhibit"), BUS)

_GSD = gsd.Description(
    "GE Multilin",
    "MM200",
    ProfibusPort,
    gsd.SWITCHING_DEVICES,
    {gsd.module_name(MODULE): MODULE},
    MODULE,
    extension_size=1 + EXTENSION_SIZE,
)
_EDS = eds.Description(
    "GE Multilin", "MM200", DeviceNetPort, "Communications Adapter", "Motor data", "Reserved"
)


class _Register(Text):
    """Takes what `ctl set` would; for the user map, several references."""

    def __init__(self, point: Point) -> None:
        super().__init__(2 * point.size)
        self._point = point

    def parse(self, name: str, value: object) -> list[Any]:
        point, form = self._point, self._point.format
        values = value if isinstance(value, list) else [value]
        if isinstance(value, Word) and form.type != "string":
            values = value.split("+")
        try:
            words = [word for each in values for word in form.parse(_text(each), point.size)]
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
        if not 0 < len(words) <= point.size:
            raise ValueError(f"{name} takes at most {point.size // form.words} value(s)")
        return [TABLE_NAMES.index(point.table), point.address, words]


def _text(value: object) -> str:
    return ("on" if value else "off") if isinstance(value, bool) else str(value)


def _bench_registers() -> dict[str, Signal]:
    """The setpoints, and the actual values that say which relay this is."""
    registers = mm200.registers()
    last = registers[_LAST_IDENTITY].point.address
    points = [register.point for register in registers.values()]
    return {
        point.name: _Register(point)
        for point in points
        if (point.table == "holding" or point.address <= last)
        and not point.name.startswith("command_")
    }


class _Relay(Kind):
    KEYS: ClassVar[dict[str, Signal]] = {"preset": Choice("", "commissioned", "factory")}
    PARTNER_KEYS = (SAME_AS,)
    buttons = ("key",)
    optional_modules: ClassVar[dict[str, tuple[str, ...]]] = {
        PROFIBUS: (ProfibusRelay.__module__,),
        DEVICENET: (DeviceNetRelay.__module__,),
    }

    def on(self, protocol: str) -> Kind:
        return {PROFIBUS: MM200_PROFIBUS, DEVICENET: MM200_DEVICENET}.get(protocol, MM200)

    def configure(self, options: Options, protocol: str) -> tuple[Settings, RegisterMap | None]:
        for key, source in _FOLLOWERS[protocol].items():
            if key in options.entry.values:
                raise options.entry.mistake(key, f"{key} follows {source}; set that instead")
        signals, registers = self.take_signals(options), _bench_registers()
        preset = []
        if options.take("preset", self.KEYS["preset"]) != "factory":
            values = {name: register.commissioned for name, register in mm200.registers().items()}
            if protocol != MODBUS:  # or it would wait for a Modbus master
                values["comms_ok_evaluation"] = "fieldbus"
            preset = [registers[name].parse(name, value) for name, value in values.items() if value]
        # flc sets the setpoint, which may then be overridden.
        given = list(options.take_given(registers.items()).values())
        return {PRESET: preset, **signals, REGISTERS: given}, mm200.register_map()

    def heap_bytes(self, group: Group, map_bytes: int) -> int:
        return 0 if SAME_AS in dict(group.settings) else _HEAP_BYTES

    def check(self, buses: Sequence[Bus]) -> None:
        on_modbus = [group for bus in buses if bus.protocol == MODBUS for group in bus.groups]
        relays = [name for group in on_modbus if group.kind == self.name for name, _ in group.units]
        groups = (group for bus in buses for group in bus.groups)
        find_partners(groups, SAME_AS, relays, "relay on Modbus", "name an mm200 that is")

    def words(self, signal: str) -> Sequence[str]:
        return _WORDS.get(signal, ())

    def registers(self, group: Group | None) -> Registers:
        if group is None:
            return Registers([register.point for register in mm200.registers().values()])
        return super().registers(group)

    def labels(self, code: str, highest: int) -> Mapping[int, str] | None:
        is_own = any(each.point.format.code == code for each in mm200.registers().values())
        return labels(code, highest) if is_own else None

    def client(self, line: AnyLine, unit: Unit) -> object:
        from mccsim.devices.mm200 import client, devicenet_client, profibus_client

        clients = {
            MODBUS: client.Mm200,
            PROFIBUS: profibus_client.Mm200Profibus,
            DEVICENET: devicenet_client.Mm200DeviceNet,
        }
        return clients[unit.protocol](line, unit.address)

    def decoder(self, protocol: str) -> type[UnitDecoder]:
        from mccsim.devices.mm200.decoder import RelayImages, RelayMessages, RelayNames

        return {MODBUS: RelayNames, PROFIBUS: RelayImages, DEVICENET: RelayMessages}[protocol]

    def reference_tables(self) -> list[Table]:
        return [describe_relay("input"), describe_relay("holding")]

    def local_control(self) -> LocalControl:
        status = mm200.registers()["command_status"].point
        return LocalControl(
            f"{status.table}:{status.address}",  # by place, since a board looks a name up in a file
            {raw: _HOLDERS[word] for raw, word in status.format.labels.items()},
            Selector("key", "manual", "auto"),
            self.buttons,
            start="start_a",
            enabled_by=["auto_manual_key", "mcc_start"],
        )


class _FieldbusRelay(_Relay):
    KEYS: ClassVar[dict[str, Signal]] = _Relay.KEYS | {SAME_AS: Text(64)}

    def module(self, settings: Settings) -> str:
        return (SecondPort if SAME_AS in settings else self.device).__module__

    def configure(self, options: Options, protocol: str) -> tuple[Settings, RegisterMap | None]:
        name = options.take(SAME_AS, self.KEYS[SAME_AS])
        if name is None:
            return super().configure(options, protocol)
        for key in options.entry.values.keys() - {"kind", "address", "name", "protocol", SAME_AS}:
            raise options.entry.mistake(key, f"a second port has no '{key}'; give it to {name}")
        return {SAME_AS: name}, None

    def description_file(self, group: Group) -> DescriptionFile:
        if DEVICENET in self.protocols:
            return eds.render(_EDS, self.name)
        return gsd.render(_GSD, dict(group.settings))


MM200 = _Relay(
    "mm200",
    "GE Multilin MM200 motor relay",
    Mm200,
    (MODBUS, PROFIBUS, DEVICENET),
    last_address=254,
    default_baud=115200,
    rates=RATES,
    default_address=254,
    default_parity="none",
)
MM200_PROFIBUS = _FieldbusRelay(
    MM200.name,
    MM200.summary,
    ProfibusRelay,
    (PROFIBUS,),
    profibus.LAST_ADDRESS,
    profibus.DEFAULT_BAUD,
    station.RATES,
    default_address=125,
)
MM200_DEVICENET = _FieldbusRelay(
    MM200.name,
    MM200.summary,
    DeviceNetRelay,
    (DEVICENET,),
    messages.LAST_MAC,
    messages.RATES[0],
    messages.RATES,
    default_address=messages.LAST_MAC,
    default_parity="none",
    first_address=0,
)
