"""The kinds of device, and the options that each takes."""

from collections.abc import Iterator, Mapping

from mccsim.bench.kinds.base import Kind
from mccsim.bench.kinds.mcd import MCD3000, MCD_REMOTE
from mccsim.bench.kinds.mm200 import MM200
from mccsim.bench.kinds.mns import MNS_GATEWAY
from mccsim.bench.kinds.profibus import FS1135, MCONTROL
from mccsim.bench.kinds.register_map import USER_MAP

_SERIAL = {kind.name: kind for kind in (MCD3000, MCD_REMOTE, MM200, MNS_GATEWAY, FS1135, MCONTROL)}


class _Kinds(Mapping[str, Kind]):
    """The MLink is imported on first use, so that no other bench starts later for it."""

    def __getitem__(self, name: str) -> Kind:
        if name != "mlink":
            return _SERIAL[name]
        from mccsim.bench.kinds.mlink import MLINK

        return MLINK

    def __iter__(self) -> Iterator[str]:
        return iter((*_SERIAL, "mlink"))

    def __len__(self) -> int:
        return len(_SERIAL) + 1


KINDS = _Kinds()

__all__ = ["KINDS", "USER_MAP", "Kind"]
