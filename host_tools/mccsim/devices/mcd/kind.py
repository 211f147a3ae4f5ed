"""The Danfoss starters."""

from pathlib import Path

from mccfw.devices.mcd import starter as mcd_starter
from mccfw.devices.mcd.mcd3000 import Mcd3000
from mccfw.devices.mcd.remote import McdRemote
from mccfw.protocols import MCD, MODBUS
from mccsim.config.kind import Kind, Settings
from mccsim.config.options import Options
from mccsim.config.plan import Group
from mccsim.maps.compiler import RegisterMap
from mccsim.maps.points import Point
from mccsim.maps.reader import read_map

MCD3000_HEAP_BYTES = 1380
_REMOTE_HEAP_BYTES = 1600


class _Starter(Kind):
    def configure(self, options: Options, protocol: str) -> tuple[Settings, RegisterMap | None]:
        settings = self._settings(options)
        return settings, _remote_operator_map(settings) if protocol == MODBUS else None

    def heap_bytes(self, group: Group, map_bytes: int) -> int:
        return MCD3000_HEAP_BYTES if self.device is Mcd3000 else _REMOTE_HEAP_BYTES

    def _settings(self, options: Options) -> Settings:
        given = self._signals(options)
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


def _remote_operator_map(settings: Settings) -> RegisterMap:
    points = read_map(Path(__file__).with_name("mcd-remote.csv"))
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
