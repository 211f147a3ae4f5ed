"""The kinds of device, and the options that each takes."""

from collections.abc import Iterator, Mapping

from mccsim.config.kind import Kind
from mccsim.devices.fs1135.kind import FS1135, MCONTROL
from mccsim.devices.generic.kind import USER_MAP
from mccsim.devices.mcd.kind import MCD3000, MCD_REMOTE
from mccsim.devices.mm200.kind import MM200
from mccsim.devices.mns.kind import MNS_GATEWAY

_SERIAL = {kind.name: kind for kind in (MCD3000, MCD_REMOTE, MM200, MNS_GATEWAY, FS1135, MCONTROL)}


class _Kinds(Mapping[str, Kind]):
    """The MLink is imported on first use, so that no other bench starts later for it."""

    def __getitem__(self, name: str) -> Kind:
        if name != "mlink":
            return _SERIAL[name]
        from mccsim.devices.mlink.kind import MLINK

        return MLINK

    def __iter__(self) -> Iterator[str]:
        return iter((*_SERIAL, "mlink"))

    def __len__(self) -> int:
        return len(_SERIAL) + 1


KINDS = _Kinds()

__all__ = ["KINDS", "USER_MAP", "Kind"]
