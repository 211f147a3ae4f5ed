"""The ABB MNS iS MControl, as a kind of device."""

from collections.abc import Sequence
from dataclasses import replace

from mccfw.devices.mcontrol.controller import FIELDBUS
from mccfw.devices.mcontrol.device import PROFILES, MControl
from mccfw.devices.mcontrol.module import TRIPS
from mccfw.devices.motor_controller import HARDWARE_LOCAL
from mccfw.protocols import PROFIBUS
from mccfw.protocols.profibus.station import RATES
from mccsim.config.kind import AnyLine, Kind
from mccsim.config.local_control import BUS, MODULE_ACCESS, LocalControl, Selector
from mccsim.config.motors import CONTACTOR_STATES
from mccsim.config.plan import Group
from mccsim.protocols.description import DescriptionFile
from mccsim.protocols.layout import Unit, UnitDecoder
from mccsim.protocols.profibus import DEFAULT_BAUD, LAST_ADDRESS, gsd

_HEAP_BYTES = 900
_WORDS = {
    "state": (*CONTACTOR_STATES, "stopping"),
    "trip": TRIPS,
    "access": (*getattr(MControl.SIGNALS["access"], "words", ()), HARDWARE_LOCAL, FIELDBUS),
}
_GSD = gsd.Description(
    "ABB",
    "MControl",
    MControl,
    gsd.SWITCHING_DEVICES,
    {gsd.module_name(profile): profile for profile in PROFILES},
    PROFILES[-1],
)


class _MControl(Kind):
    buttons = ("panel", "terminal")

    def heap_bytes(self, group: Group, map_bytes: int) -> int:
        return _HEAP_BYTES

    def words(self, signal: str) -> Sequence[str]:
        return _WORDS.get(signal, ())

    def client(self, line: AnyLine, unit: Unit) -> object:
        from mccsim.devices.mcontrol.client import MControl as Client

        return Client(line, unit.address)

    def decoder(self, protocol: str) -> type[UnitDecoder]:
        from mccsim.devices.mcontrol.decoder import MControlImages

        return MControlImages

    def description_file(self, group: Group) -> DescriptionFile:
        return gsd.render(_GSD, dict(group.settings))

    def local_control(self) -> LocalControl:
        holders = {**MODULE_ACCESS.holders, FIELDBUS: BUS, "remote": "another master"}
        return replace(
            MODULE_ACCESS, holders=holders, selector=Selector(HARDWARE_LOCAL, "on", "off")
        )


MCONTROL = _MControl(
    "mcontrol",
    "ABB MNS iS MControl motor controller",
    MControl,
    (PROFIBUS,),
    LAST_ADDRESS,
    DEFAULT_BAUD,
    RATES,
    default_address=99,
    first_address=3,
)
