"""The Danfoss FS-1135 gateway, as a kind of device."""

from collections.abc import Sequence
from typing import ClassVar

from mccfw.devices.fs1135.gateway import MAX_STARTERS, STARTERS, SUBNETWORK, Fs1135
from mccfw.devices.fs1135.starters import VirtualStarter
from mccfw.protocols import MCD_MASTER, PROFIBUS
from mccfw.protocols.profibus.station import RATES
from mccfw.signals import Integer, Signal
from mccsim.config.kind import AnyLine, Kind, Settings
from mccsim.config.local_control import LocalControl
from mccsim.config.motors import motor_prefixes, motor_settings
from mccsim.config.options import Options, Text
from mccsim.config.pairs import find_partners
from mccsim.config.plan import Bus, Group
from mccsim.devices.fs1135.gsd import DESCRIPTION
from mccsim.devices.mcd.kind import MCD3000, MCD3000_HEAP_BYTES
from mccsim.protocols.description import DescriptionFile
from mccsim.protocols.layout import Unit, UnitDecoder
from mccsim.protocols.profibus import DEFAULT_BAUD, LAST_ADDRESS, gsd

_HEAP_BYTES = 2500


class _Gateway(Kind):
    KEYS: ClassVar[dict[str, Signal]] = {
        STARTERS: Integer("", 1, MAX_STARTERS),
        SUBNETWORK: Text(64),
    }
    PARTNER_KEYS = (SUBNETWORK,)
    buttons = MCD3000.buttons
    report_signals = ("online",)

    def configure(self, options: Options, protocol: str) -> tuple[Settings, None]:
        keys = options.take_given(self.KEYS.items())
        if SUBNETWORK in keys and STARTERS in keys:
            raise options.entry.mistake(
                STARTERS, "its starters are virtual or on its subnetwork, not both; drop one"
            )
        if SUBNETWORK in keys:
            return keys | self.take_signals(options), None
        starters = keys.get(STARTERS, MAX_STARTERS)
        motors = motor_settings(options, starters, VirtualStarter, self.name)
        return {STARTERS: starters} | self.take_signals(options) | motors, None

    def motors(self, group: Group) -> list[str]:
        # Starters on a subnetwork are not this bench's.
        return motor_prefixes(dict(group.settings).get(STARTERS, 0))

    def heap_bytes(self, group: Group, map_bytes: int) -> int:
        return _HEAP_BYTES + MCD3000_HEAP_BYTES * len(self.motors(group))

    def check(self, buses: Sequence[Bus]) -> None:
        """A bus with no devices is there for one gateway to be the master of."""
        free = [bus.name for bus in buses if bus.protocol == MCD_MASTER]
        groups = (group for bus in buses for group in bus.groups)
        find_partners(
            groups, SUBNETWORK, free, "free bus", "add a [[bus]] of that name, with no devices"
        )

    def words(self, signal: str) -> Sequence[str]:
        return MCD3000.words(signal)

    def client(self, line: AnyLine, unit: Unit) -> object:
        from mccsim.devices.fs1135.client import Fs1135 as Client

        return Client(line, unit.address)

    def decoder(self, protocol: str) -> type[UnitDecoder]:
        from mccsim.devices.fs1135.decoder import GatewayImages

        return GatewayImages

    def description_file(self, group: Group) -> DescriptionFile:
        return gsd.render(DESCRIPTION, dict(group.settings))

    def meanings(self) -> dict[str, str]:
        return MCD3000.meanings() | super().meanings()

    def local_control(self) -> LocalControl | None:
        return MCD3000.local_control()


FS1135 = _Gateway(
    "fs1135",
    "Danfoss FS-1135 gateway, with up to 23 MCD soft starters",
    Fs1135,
    (PROFIBUS,),
    LAST_ADDRESS,
    DEFAULT_BAUD,
    RATES,
    first_address=0,
)
