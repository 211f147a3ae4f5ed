"""The kinds of device, by name. No other general file of the host tools names a product.

The table is private: a user adds a device with a register map, and not with a kind.
"""

from collections.abc import Iterator, Mapping

from mccsim.config.entries import MAP_SUFFIXES
from mccsim.config.kind import Kind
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
    kind = load_attribute(_USER_MAP) if name == MAP else KINDS[name]
    return kind.on(protocol) if protocol else kind


def kind_name(text: str) -> str | None:
    """The name of the kind that a user means by a word or by a map's path, if there is one."""
    if text.lower().endswith(MAP_SUFFIXES):
        return MAP
    return text.lower() if text.lower() in KINDS else None
