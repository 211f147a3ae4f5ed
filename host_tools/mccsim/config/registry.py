"""The kinds of device, by name. No other general file of the host tools names a product.

The table is private: a user adds a device with a register map, and not with a kind.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from mccfw.devices.base import Device
from mccfw.protocols import DEVICENET, MCD, MCD_MASTER
from mccsim.config.entries import MAP_SUFFIXES
from mccsim.config.kind import Kind
from mccsim.maps.points import Format
from mccsim.protocols.profinet import PROFINET
from mccsim.system.lazy import load_attribute

MAP = "map"  # the kind of a user's register map, in a plan and in a state file's name

# Each is imported on first use, so that a bench does not start later for products that it lacks.
_BUILT_IN = {
    "mcd3000": "mccsim.devices.mcd.kind:MCD3000",
    "mcd-remote": "mccsim.devices.mcd.kind:MCD_REMOTE",
    "mm200": "mccsim.devices.mm200.kind:MM200",
    "mns-gateway": "mccsim.devices.mns.kind:MNS_GATEWAY",
    "fs1135": "mccsim.devices.fs1135.kind:FS1135",
    "mcontrol": "mccsim.devices.mcontrol.kind:MCONTROL",
    "mlink": "mccsim.devices.mlink.kind:MLINK",
}
_USER_MAP = "mccsim.devices.generic.kind:USER_MAP"

# What a trace takes a station for that the bench lacks, where a protocol has only one family.
_ASSUMED = {MCD: "mcd3000", MCD_MASTER: "mcd3000", DEVICENET: "mm200", PROFINET: "mlink"}


class _BuiltInKinds(Mapping[str, Kind]):
    def __getitem__(self, name: str) -> Kind:
        return load_attribute(_BUILT_IN[name])

    def __contains__(self, name: object) -> bool:
        return name in _BUILT_IN

    def __iter__(self) -> Iterator[str]:
        return iter(_BUILT_IN)

    def __len__(self) -> int:
        return len(_BUILT_IN)


KINDS: Mapping[str, Kind] = _BuiltInKinds()


def kind_of(name: str, protocol: str = "") -> Kind:
    """The kind of a plan's group or of a running unit, as it is on `protocol` if one is given."""
    if name == MAP:
        return load_attribute(_USER_MAP)
    if name not in KINDS:  # A board's firmware can be newer than the host.
        return Kind(name, "", Device, (protocol,), last_address=0, default_baud=0)
    return KINDS[name].on(protocol) if protocol else KINDS[name]


def kind_name(text: str) -> str | None:
    """The name of the kind that a user means by a word or by a map's path, if there is one."""
    if text.lower().endswith(MAP_SUFFIXES):
        return MAP
    return text.lower() if text.lower() in KINDS else None


def assumed_kind(protocol: str) -> Kind | None:
    """What a trace takes an unknown station on this protocol for, if anything."""
    return KINDS[_ASSUMED[protocol]] if protocol in _ASSUMED else None


def labelled(form: Format) -> Format:
    """The format with its words, which a firmware does not send: it sends the vendor's code."""
    if not form.code:
        return form
    highest = int(form.raw_limits()[1]) if not form.is_float else 0
    found = (kind.labels(form.code, highest) for kind in KINDS.values())
    return replace(form, labels=next((labels for labels in found if labels is not None), {}))
