"""mccsim's host tools. Only the names in `__all__` are public: docs/python.md describes them."""

from importlib import import_module
from typing import TYPE_CHECKING

from mccfw import __version__
from mccsim.errors import (
    BadReplyError,
    BusError,
    LinkLostError,
    MccsimError,
    NoReplyError,
    ReadOnlyError,
    RefusedError,
)

if TYPE_CHECKING:
    from mccsim.clients.fs1135 import Fs1135
    from mccsim.clients.mapped import MapDevice
    from mccsim.clients.mcd import McdStarter
    from mccsim.clients.mcontrol import MControl
    from mccsim.clients.mlink import MLink
    from mccsim.clients.mm200 import Mm200
    from mccsim.clients.mm200_devicenet import Mm200DeviceNet
    from mccsim.clients.mm200_profibus import Mm200Profibus
    from mccsim.clients.mns import MnsGateway
    from mccsim.harness.bench import Bench
    from mccsim.masters.can_line import CanLine
    from mccsim.masters.devicenet import DeviceNetMaster
    from mccsim.masters.line import Line
    from mccsim.masters.mcd import McdMaster
    from mccsim.masters.modbus import ModbusMaster
    from mccsim.masters.profibus import DpMaster

__all__ = [
    "BadReplyError", "Bench", "BusError", "CanLine", "DeviceNetMaster", "DpMaster", "Fs1135",
    "Line", "LinkLostError", "MControl", "MLink", "MapDevice", "MccsimError", "McdMaster",
    "McdStarter", "Mm200", "Mm200DeviceNet", "Mm200Profibus", "MnsGateway", "ModbusMaster",
    "NoReplyError", "ReadOnlyError", "RefusedError", "__version__",
]  # fmt: skip

# Imported on first use, so that the command line and every pytest run start quickly.
_MODULES = {
    "Bench": "harness.bench",
    "CanLine": "masters.can_line",
    "DeviceNetMaster": "masters.devicenet",
    "DpMaster": "masters.profibus",
    "Fs1135": "clients.fs1135",
    "Line": "masters.line",
    "MControl": "clients.mcontrol",
    "MLink": "clients.mlink",
    "MapDevice": "clients.mapped",
    "McdMaster": "masters.mcd",
    "McdStarter": "clients.mcd",
    "Mm200": "clients.mm200",
    "Mm200DeviceNet": "clients.mm200_devicenet",
    "Mm200Profibus": "clients.mm200_profibus",
    "MnsGateway": "clients.mns",
    "ModbusMaster": "masters.modbus",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'mccsim' has no attribute '{name}'")
    return getattr(import_module(f"mccsim.{_MODULES[name]}"), name)
