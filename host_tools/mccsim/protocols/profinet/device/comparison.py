"""Compares what a controller expects with what is there, and with what others have taken."""

from collections.abc import Collection, Mapping
from itertools import groupby
from typing import NamedTuple

from mccsim.protocols.profinet.device.blocks import block, counted, pack
from mccsim.protocols.profinet.device.connect import Expected
from mccsim.protocols.profinet.device.model import Module, Place

DIFFERENCE_BLOCK = 0x8104
NO_MODULE, WRONG_MODULE, PROPER_MODULE = range(3)
# A submodule's state.
LOCKED, WRONG_SUBMODULE, NO_SUBMODULE = 0x8180, 0x9000, 0x9800


class Comparison(NamedTuple):
    """The submodules that a controller gets, and the ModuleDiffBlock for the rest."""

    owned: frozenset[Place]
    difference: bytes  # a block, or nothing if all is as expected


def compare(
    expected: Mapping[Place, Expected], modules: Mapping[int, Module], taken: Collection[Place]
) -> Comparison:
    """Compare a controller's expected submodules with the real ones. `taken` are another's."""
    owned, entries = set(), []
    taken_slots = {place.slot for place in taken} - {0}
    for slot, places in groupby(sorted(expected), lambda place: place.slot):
        module = modules.get(slot)
        if module is None:
            entries.append(pack("HLH", slot, 0, NO_MODULE) + counted([]))
            continue
        module_state, differing = PROPER_MODULE, []
        for place in places:
            real = module.submodules.get(place.subslot)
            if expected[place].module_ident != module.ident:
                module_state = WRONG_MODULE
            if real is None:
                differing.append(pack("HLH", place.subslot, 0, NO_SUBMODULE))
            elif expected[place] != (module.ident, real):
                differing.append(pack("HLH", place.subslot, real.ident, WRONG_SUBMODULE))
            elif place in taken or slot in taken_slots:
                differing.append(pack("HLH", place.subslot, real.ident, LOCKED))
            else:
                owned.add(place)
        if differing:
            entries.append(pack("HLH", slot, module.ident, module_state) + counted(differing))
    in_api_0 = counted([pack("L", 0) + counted(entries)])
    return Comparison(frozenset(owned), block(DIFFERENCE_BLOCK, in_api_0) if entries else b"")
