"""A factory for CircuitPython, which collects garbage only when the heap is full.

Left alone, it spreads the devices over the whole heap, and leaves only small holes between them.
"""

import gc

from mccfw.compat import TYPE_CHECKING, const
from mccfw.runtime.factory import DeviceFactory

if TYPE_CHECKING:
    from mccfw.devices.base import BusContext, Device

_BATCH = const(4)  # A collection takes about 20 ms.


class TidyDeviceFactory(DeviceFactory):
    def build(self, group: dict, context: "BusContext") -> "list[Device]":
        devices, units = [], group["units"]
        for first in range(0, len(units), _BATCH):
            gc.collect()
            devices += super().build(dict(group, units=units[first : first + _BATCH]), context)
        gc.collect()
        return devices
