"""The ABB MNS iS MControl, as a kind of device."""

from mccfw.devices.mcontrol.device import MControl
from mccfw.protocols import PROFIBUS
from mccfw.protocols.profibus.station import RATES
from mccsim.config.kind import Kind, Settings
from mccsim.config.options import Options
from mccsim.config.plan import Group
from mccsim.protocols.profibus import DEFAULT_BAUD, LAST_ADDRESS

_HEAP_BYTES = 900


class _MControl(Kind):
    def configure(self, options: Options, protocol: str) -> tuple[Settings, None]:
        return self._signals(options), None

    def heap_bytes(self, group: Group, map_bytes: int) -> int:
        return _HEAP_BYTES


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
