"""The GE MM200 relay."""

from collections.abc import Sequence
from typing import Any, ClassVar

from mccfw.devices.map_file import TABLE_NAMES
from mccfw.devices.mm200.device import PRESET, RATES, REGISTERS, Mm200
from mccfw.devices.mm200.devicenet import DeviceNetRelay
from mccfw.devices.mm200.profibus import ProfibusRelay
from mccfw.devices.mm200.second_port import SAME_AS, SecondPort
from mccfw.protocols import DEVICENET, MODBUS, PROFIBUS
from mccfw.protocols.devicenet import messages
from mccfw.protocols.profibus import station
from mccfw.signals import Choice, Signal
from mccsim.config.entries import Word
from mccsim.config.kind import Kind, Settings
from mccsim.config.options import Options, Text
from mccsim.config.pairs import find_partners
from mccsim.config.plan import Bus, Group
from mccsim.devices.mm200 import registers as mm200
from mccsim.maps.compiler import RegisterMap
from mccsim.maps.points import Point
from mccsim.protocols import profibus

_FOLLOWERS = {
    MODBUS: {"slave_address": "the address", "rs485_baud_rate": "the bus's baud"},
    PROFIBUS: {"profibus_address": "the address"},
    DEVICENET: {"devicenet_mac_id": "the address", "devicenet_baud_rate": "the bus's baud"},
}
_HEAP_BYTES = 5950
_LAST_IDENTITY = "original_calibration_date"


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
        signals, registers = self._signals(options), _bench_registers()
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


def check_second_ports(buses: Sequence[Bus]) -> None:
    on_modbus = [group for bus in buses if bus.protocol == MODBUS for group in bus.groups]
    relays = [name for group in on_modbus if group.kind == MM200.name for name, _ in group.units]
    groups = (group for bus in buses for group in bus.groups)
    find_partners(groups, SAME_AS, relays, "relay on Modbus", "name an mm200 that is")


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
