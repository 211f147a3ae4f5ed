"""The kinds of device, and the options that each takes."""

from mccsim.bench.kinds.base import Kind
from mccsim.bench.kinds.mcd import MCD3000, MCD_REMOTE
from mccsim.bench.kinds.mlink import MLINK
from mccsim.bench.kinds.mm200 import MM200
from mccsim.bench.kinds.mns import MNS_GATEWAY
from mccsim.bench.kinds.profibus import FS1135, MCONTROL
from mccsim.bench.kinds.register_map import USER_MAP

KINDS = {
    kind.name: kind for kind in (MCD3000, MCD_REMOTE, MM200, MNS_GATEWAY, FS1135, MCONTROL, MLINK)
}

__all__ = ["KINDS", "USER_MAP", "Kind"]
