"""The ABB MLink, alone or as a redundant pair."""

from collections.abc import Collection, Iterator, Sequence
from ipaddress import IPv4Address
from typing import ClassVar

from mccfw.devices.mcontrol.controller import FIELDBUS
from mccfw.devices.redundancy import BACKUP_OF
from mccfw.signals import Integer, Signal
from mccsim.config.kind import AnyLine, Kind, Settings, Table
from mccsim.config.local_control import MODULE_ACCESS, LocalControl
from mccsim.config.motors import motor_prefixes, motor_settings
from mccsim.config.options import Options, Text
from mccsim.config.pairs import check_backups_keys, find_partners
from mccsim.config.plan import Bus, Group
from mccsim.devices.mcontrol.kind import MCONTROL
from mccsim.devices.mlink import addresses, events, modules, power_module, reference
from mccsim.devices.mlink.device import ADDRESS_KEYS, DEFAULT_ADDRESSES, IDENT, MLink
from mccsim.devices.mlink.starter import MLinkStarter
from mccsim.protocols.description import DescriptionFile
from mccsim.protocols.layout import Unit, UnitDecoder
from mccsim.protocols.profinet import PROFINET
from mccsim.protocols.profinet.device.model import is_usable

DEFAULT_MOTORS = 32  # so few that one controller can take every submodule of them all

_OF_EACH_IN_A_PAIR = (*ADDRESS_KEYS, "mac", "switchgear_bus")
_IDENT_NUMBER = Integer("", 1, 0xFFFFFFFF)


class _MLink(Kind):
    KEYS: ClassVar[dict[str, Signal]] = {
        "motors": Integer("", 1, modules.SLOTS),
        **dict.fromkeys(ADDRESS_KEYS, addresses.IpAddress()),
        "mac": addresses.MacAddress(),
        "location": events.Ascii(22),
        "device_id": Integer("", 0, 0xFFFF),
        BACKUP_OF: Text(64),
    }
    PARTNER_KEYS = (BACKUP_OF,)
    buttons = MCONTROL.buttons
    report_signals = ("primary", "controllers", "watchdog_expiries")

    def configure(self, options: Options, protocol: str) -> tuple[Settings, None]:
        keys = options.take_given(self.KEYS.items())
        if BACKUP_OF in keys:
            check_backups_keys(options.entry, _OF_EACH_IN_A_PAIR)
            return keys | self.take_signals(options), None
        motors = keys.get("motors", DEFAULT_MOTORS)
        settings = {"motors": motors} | keys | self.take_signals(options)
        settings |= _idents(options) | dict(_event_settings(options))
        of_motors = motor_settings(options, motors, MLinkStarter, self.name)
        # A change of type stops a starter, so it comes before anything else.
        types = {key: value for key, value in of_motors.items() if key.endswith(".starter_type")}
        return settings | types | of_motors, None

    def motors(self, group: Group) -> list[str]:
        # A backup has its primary's motors, of which only the first is certain.
        return motor_prefixes(dict(group.settings).get("motors", 1))

    def check(self, buses: Sequence[Bus]) -> None:
        groups = [group for bus in buses for group in bus.groups if group.kind == self.name]
        primaries = [
            name for g in groups if BACKUP_OF not in dict(g.settings) for name, _ in g.units
        ]
        paired = find_partners(groups, BACKUP_OF, primaries, "primary MLink", "add one")
        for bus in buses:
            taken: dict[tuple[str, str], str] = {}
            for group in (group for group in bus.groups if group.kind == self.name):
                for name, address in group.units:
                    for key, value in _identity(group, name, address, paired).items():
                        if taken.setdefault((key, value), name) != name:
                            problem = f"{taken[key, value]} and {name} both have the {key} {value}"
                            raise group.entry.mistake(key, f"{problem}; give each its own")

    def words(self, signal: str) -> Sequence[str]:
        words = MCONTROL.words(signal)
        if signal == "trip":
            return (*words, *power_module.TRIPS)
        return [word for word in words if word != FIELDBUS]  # which an MLink calls remote

    def client(self, line: AnyLine, unit: Unit) -> object:
        from mccsim.devices.mlink.client import MLink as Client

        return Client(line, unit.station_name or unit.name.lower(), unit.mac)

    def decoder(self, protocol: str) -> type[UnitDecoder]:
        from mccsim.devices.mlink.decoder import EventTexts

        return EventTexts

    def description_file(self, group: Group) -> DescriptionFile:
        from mccsim.devices.mlink import gsdml

        text = gsdml.render(group.units[0][0].lower(), dict(group.settings))
        return DescriptionFile(gsdml.FILE_NAME, text, gsdml.MARK)

    def meanings(self) -> dict[str, str]:
        return MCONTROL.meanings() | super().meanings()

    def reference_tables(self) -> list[Table]:
        return [reference.describe_modules(), reference.describe_events()]

    def local_control(self) -> LocalControl:
        return MODULE_ACCESS


def _idents(options: Options) -> Settings:
    given = options.take_given((IDENT + key, _IDENT_NUMBER) for key in modules.PLACEHOLDER_IDENTS)
    owners: dict[int, str] = {}
    for key in (modules.ACCESS_POINT.key, *modules.STARTERS):
        number = given.get(IDENT + key, modules.PLACEHOLDER_IDENTS[key])
        if owners.setdefault(number, key) != key:
            message = f"{key} and {owners[number]} have the same ident number; change one"
            raise options.entry.mistake(IDENT + key, message)
    return given


def _event_settings(options: Options) -> Iterator[tuple[str, object]]:
    for key in options.entry.values:
        try:
            setting = events.split_setting(key)
        except ValueError as error:
            raise options.entry.mistake(key, str(error)) from None
        if setting:
            yield key, options.take(key, events.SETTINGS[setting[1]])


def _identity(group: Group, name: str, address: int, paired: Collection[str]) -> dict[str, str]:
    """What tells it from the others on its network, once that has been checked."""
    settings = {"ip": addresses.default_ip(address)} | DEFAULT_ADDRESSES | dict(group.settings)
    suffix = "-2" if BACKUP_OF in settings else ("-1" if name in paired else "")
    wanted = settings.get(BACKUP_OF, name) + suffix
    if not addresses.station_name(wanted):
        message = f"'{wanted}' is its station name, which has {addresses.NAME_RULE}; rename it"
        raise group.entry.mistake("name", message)
    if not is_usable(*(IPv4Address(settings[key]).packed for key in ("ip", "netmask"))):
        problem = f"no device can have the address {settings['ip']}/{settings['netmask']}"
        raise group.entry.mistake("ip", f"{problem}; change ip or netmask")
    return {"name": wanted.lower()} | {
        key: settings[key] for key in ("ip", "mac") if key in settings
    }


MLINK = _MLink(
    "mlink",
    "ABB MNS iS MLink, with up to 60 MControl starters",
    MLink,
    (PROFINET,),
    last_address=100,
    default_baud=100_000_000,
    default_parity="none",
)
