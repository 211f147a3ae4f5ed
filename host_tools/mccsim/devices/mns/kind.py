"""The ABB MNS Digital gateway, alone or as a redundant pair."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

from mccfw.devices.mns.gateway import MAX_MOTORS, RATES, DigitalGateway
from mccfw.devices.mns.m10x import TRIPS, M10x
from mccfw.devices.redundancy import BACKUP_OF
from mccfw.protocols import MODBUS
from mccfw.signals import Integer, Signal, Switch
from mccsim.config.kind import AnyLine, Kind, Registers, Settings, Table
from mccsim.config.local_control import MODULE_ACCESS, LocalControl
from mccsim.config.motors import CONTACTOR_STATES, motor_prefixes, motor_settings
from mccsim.config.options import Options, Text
from mccsim.config.pairs import check_backups_keys, find_partners
from mccsim.config.plan import Bus, Group
from mccsim.devices.mns.data_map import REDUNDANCY, ROLE_BITS, default_bindings, read_data_map
from mccsim.devices.mns.data_map_compiler import DataMap
from mccsim.devices.mns.reference import describe_bindings
from mccsim.errors import warn
from mccsim.protocols.layout import Unit, UnitDecoder

_HEAP_BYTES = 900
_SWITCHGEAR_HEAP_BYTES = 6000
_MOTOR_HEAP_BYTES = 450
_OWN_SIGNALS = ("switchgear_bus", "crc_exception")  # the rest belong to the pair


class _Gateway(Kind):
    KEYS: ClassVar[dict[str, Signal]] = {
        "motors": Integer("", 1, MAX_MOTORS),
        "data_map": Text(4096),
        "swap_status_bytes": Switch(),
        BACKUP_OF: Text(64),
    }
    PARTNER_KEYS = (BACKUP_OF,)
    buttons = ("panel", "terminal")
    report_signals = ("primary", "redundancy_error", "plc_lost")

    def configure(self, options: Options, protocol: str) -> tuple[Settings, DataMap | None]:
        entry = options.entry
        keys = options.take_given(self.KEYS.items())
        if BACKUP_OF in keys:
            check_backups_keys(entry, _OWN_SIGNALS)
            return {BACKUP_OF: keys[BACKUP_OF]} | self.take_signals(options), None
        motors = keys.get("motors", MAX_MOTORS)
        settings = {"motors": motors} | self.take_signals(options)
        settings |= motor_settings(options, motors, M10x, self.name)
        bindings = default_bindings()
        if "data_map" in keys and "swap_status_bytes" in keys:
            raise entry.mistake(
                "swap_status_bytes", "it is for the default map; use the bit column"
            )
        if "data_map" in keys:
            bindings = read_data_map(entry.directory / keys["data_map"], motors)
        elif keys.get("swap_status_bytes"):
            bindings = [b if b.bit is None else replace(b, bit=b.bit ^ 8) for b in bindings]
        return settings, DataMap(bindings, motors)

    def motors(self, group: Group) -> list[str]:
        # A backup has its primary's motors, of which only the first is certain.
        return motor_prefixes(dict(group.settings).get("motors", 1))

    def heap_bytes(self, group: Group, map_bytes: int) -> int:
        if not isinstance(group.map, DataMap):  # a backup
            return _HEAP_BYTES
        motors = _MOTOR_HEAP_BYTES * group.map.motors
        return _HEAP_BYTES + _SWITCHGEAR_HEAP_BYTES + group.map.image_bytes() + motors

    def check(self, buses: Sequence[Bus]) -> None:
        """Refuse a backup that has no fit primary."""
        groups = [group for bus in buses for group in bus.groups if group.kind == self.name]
        primaries = {
            name: group.map
            for group in groups
            if isinstance(group.map, DataMap)
            for name, _ in group.units
        }
        backups = find_partners(groups, BACKUP_OF, primaries, "primary gateway", "add one")
        for name, group in backups.items():
            data_map = primaries[name]
            if missing := set(REDUNDANCY) - {binding.signal for binding in data_map.bindings}:
                rows = ", ".join(sorted(missing))
                raise group.entry.mistake(
                    BACKUP_OF, f"a pair's data map needs rows for {rows}; add them"
                )
            _warn_of_hidden_bits(name, data_map)

    def words(self, signal: str) -> Sequence[str]:
        if signal == "access":
            return (*getattr(M10x.SIGNALS[signal], "words", ()), "hardware_local")
        return {"state": CONTACTOR_STATES, "trip": TRIPS}.get(signal, ())

    def registers(self, group: Group | None) -> Registers:
        # A board keeps no names for a data map of the user's, so the default is assumed there.
        if group and isinstance(group.map, DataMap):
            return Registers(bindings=group.map.bindings)
        return Registers(bindings=default_bindings())

    def client(self, line: AnyLine, unit: Unit) -> object:
        from mccsim.devices.mns.client import MnsGateway

        return MnsGateway(line, unit.address, unit.bindings)

    def decoder(self, protocol: str) -> type[UnitDecoder]:
        from mccsim.devices.mns.decoder import GatewayNames

        return GatewayNames

    def reference_tables(self) -> list[Table]:
        return [describe_bindings(default_bindings())]

    def describe_data_map(self, path: Path) -> Table:
        return describe_bindings(read_data_map(path, MAX_MOTORS))

    def local_control(self) -> LocalControl:
        return MODULE_ACCESS


def _warn_of_hidden_bits(name: str, data_map: DataMap) -> None:
    taken = {binding.address for binding in data_map.bindings if binding.signal in ROLE_BITS}
    hidden = [
        (index + 1, binding.signal)
        for binding in data_map.bindings
        for index in binding.motors
        if binding.table == "discrete" and index < data_map.motors
        if binding.address_of(index) in taken
    ]
    if hidden:
        signals = " and ".join(signal for _, signal in hidden)
        warn(
            f"{name}: the default map's redundancy bits, 12001 and 12002, hide motor "
            f"{hidden[0][0]}'s {signals}; a data_map can put them elsewhere"
        )


MNS_GATEWAY = _Gateway(
    "mns-gateway",
    "ABB MNS Digital gateway, with up to 128 M10x motors",
    DigitalGateway,
    (MODBUS,),
    last_address=247,
    default_baud=19200,
    rates=RATES,
    default_address=247,
)
