"""The Danfoss starters."""

from collections.abc import Sequence
from pathlib import Path

from mccfw.devices.mcd import starter as mcd_starter
from mccfw.devices.mcd.mcd3000 import Mcd3000
from mccfw.devices.mcd.remote import McdRemote
from mccfw.protocols import MCD, MODBUS
from mccsim.config.kind import AnyLine, Kind, Registers, Settings, WireValue
from mccsim.config.local_control import BUS, LocalControl, Selector
from mccsim.config.options import Options
from mccsim.config.plan import Group
from mccsim.maps.compiler import RegisterMap
from mccsim.maps.points import Point
from mccsim.maps.reader import read_map
from mccsim.protocols.layout import Unit, UnitDecoder

MCD3000_HEAP_BYTES = 1380
_REMOTE_HEAP_BYTES = 1600

_REMOTE_MAP = Path(__file__).with_name("mcd-remote.csv")
_WIRE_VALUES = (
    WireValue("C22", "state", "state"),
    WireValue("C18", "trip_code", "trip_code"),
    WireValue("D10", "current", "current", "A"),
    WireValue("D12", "thermal", "thermal", "%"),
    WireValue("C16", "version", "version"),
    WireValue("Par. 1", "full_load_current", "par1", "A"),
    WireValue("Par. 7", "imbalance_trip", "par7", "%"),
    WireValue("Par. 8", "undercurrent_trip", "par8", "%"),
    WireValue("Par. 9", "overcurrent_trip", "par9", "%"),
    WireValue("Par. 11", "phase_sequence", "par11"),
    WireValue("Par. 20", "control_mode", "par20"),
    WireValue("Par. 22", "rate_code", "par22"),
    WireValue("Par. 23", "address", "par23"),
    WireValue("Par. 24", "link_timeout", "par24", "s"),
    WireValue("Par. 60", "lowest_frequency", "par60", "Hz"),
)


class _Starter(Kind):
    buttons = ("terminal",)

    def configure(self, options: Options, protocol: str) -> tuple[Settings, RegisterMap | None]:
        settings = self._settings(options)
        return settings, _remote_operator_map(settings) if protocol == MODBUS else None

    def heap_bytes(self, group: Group, map_bytes: int) -> int:
        return MCD3000_HEAP_BYTES if self.device is Mcd3000 else _REMOTE_HEAP_BYTES

    def _settings(self, options: Options) -> Settings:
        given = self.take_signals(options)
        numbers = {key: mcd_starter.parameter_number(key) for key in options.entry.values}
        added = [key for key, n in numbers.items() if n and n not in mcd_starter.PARAMETERS]
        given |= options.take_given((key, mcd_starter.UNDOCUMENTED_SIGNAL) for key in added)
        if self.device is Mcd3000:
            for key, source in (("par22", "the bus's baud"), ("par23", "the address")):
                if key in given:
                    raise options.entry.mistake(key, f"{key} follows {source}; set that instead")
        fixed_mode = mcd_starter.FIXED_MODES.get(given.get("par20", 0))
        if fixed_mode and given.get("mode", fixed_mode) != fixed_mode:
            raise options.entry.mistake("mode", f"par20 fixes the mode as {fixed_mode}; drop one")
        # flc sets par1, which may then be overridden.
        return dict(sorted(given.items()))

    def words(self, signal: str) -> Sequence[str]:
        return tuple(
            {"state": mcd_starter.STATE_CODES, "trip": mcd_starter.TRIP_CODES}.get(signal, ())
        )

    def registers(self, group: Group | None) -> Registers:
        if group is None and MODBUS in self.protocols:
            return Registers(read_map(_REMOTE_MAP))
        return super().registers(group)

    def client(self, line: AnyLine, unit: Unit) -> object:
        from mccsim.devices.mcd.client import McdStarter

        return McdStarter(line, unit.address, unit.protocol)

    def decoder(self, protocol: str) -> type[UnitDecoder]:
        from mccsim.devices.mcd.decoder import RemoteOperatorNames, StarterWords

        return RemoteOperatorNames if protocol == MODBUS else StarterWords

    def local_control(self) -> LocalControl:
        # Danfoss's "local" is the keypad and the serial port.
        holders = {"local": BUS, "remote": "terminals"}
        return LocalControl("mode", holders, Selector("mode", "remote", "local"), self.buttons)

    def wire_values(self, protocol: str) -> Sequence[WireValue]:
        return _WIRE_VALUES if protocol == MCD else ()


def _remote_operator_map(settings: Settings) -> RegisterMap:
    points = read_map(_REMOTE_MAP)
    before_first = points[-1].address
    parameters = {
        number: (*mcd_starter.UNDOCUMENTED_LIMITS, 0)
        for number in map(mcd_starter.parameter_number, settings)
        if number
    } | mcd_starter.PARAMETERS
    for number, (low, high, default) in parameters.items():
        points.append(
            Point.limited(
                f"par{number}",
                before_first + number,
                (low, high, default),
                # The Remote Operator would lose its starter if these changed.
                writable=number not in (mcd_starter.RATE, mcd_starter.ADDRESS),
            )
        )
    return RegisterMap(points, anchors=("command", "status", "version", "par1"))


MCD3000 = _Starter("mcd3000", "Danfoss MCD3000 soft starter", Mcd3000, (MCD,), 99, 9600)
MCD_REMOTE = _Starter(
    "mcd-remote",
    "Danfoss MCD Remote Operator, with a starter behind it",
    McdRemote,
    (MCD, MODBUS),
    99,
    9600,
)
