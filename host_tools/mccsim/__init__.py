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
    from mccsim.devices.fs1135.client import Fs1135
    from mccsim.devices.mcd.client import McdStarter
    from mccsim.devices.mcontrol.client import MControl
    from mccsim.devices.mlink.client import MLink
    from mccsim.devices.mm200.client import Mm200
    from mccsim.devices.mm200.devicenet_client import Mm200DeviceNet
    from mccsim.devices.mm200.profibus_client import Mm200Profibus
    from mccsim.devices.mns.client import MnsGateway
    from mccsim.harness.bench import Bench
    from mccsim.protocols.can_line import CanLine
    from mccsim.protocols.devicenet.master import DeviceNetMaster
    from mccsim.protocols.line import Line
    from mccsim.protocols.mcd.master import McdMaster
    from mccsim.protocols.modbus.client import MapDevice
    from mccsim.protocols.modbus.master import ModbusMaster
    from mccsim.protocols.profibus.master import DpMaster

__all__ = [
    "BadReplyError", "Bench", "BusError", "CanLine", "DeviceNetMaster", "DpMaster", "Fs1135",
    "Line", "LinkLostError", "MControl", "MLink", "MapDevice", "MccsimError", "McdMaster",
    "McdStarter", "Mm200", "Mm200DeviceNet", "Mm200Profibus", "MnsGateway", "ModbusMaster",
    "NoReplyError", "ReadOnlyError", "RefusedError", "__version__",
]  # fmt: skip

# Imported on first use, so that the command line and every pytest run start quickly.
_MODULES = {
    "Bench": "harness.bench",
    "CanLine": "protocols.can_line",
    "DeviceNetMaster": "protocols.devicenet.master",
    "DpMaster": "protocols.profibus.master",
    "Fs1135": "devices.fs1135.client",
    "Line": "protocols.line",
    "MControl": "devices.mcontrol.client",
    "MLink": "devices.mlink.client",
    "MapDevice": "protocols.modbus.client",
    "McdMaster": "protocols.mcd.master",
    "McdStarter": "devices.mcd.client",
    "Mm200": "devices.mm200.client",
    "Mm200DeviceNet": "devices.mm200.devicenet_client",
    "Mm200Profibus": "devices.mm200.profibus_client",
    "MnsGateway": "devices.mns.client",
    "ModbusMaster": "protocols.modbus.master",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'mccsim' has no attribute '{name}'")
    return getattr(import_module(f"mccsim.{_MODULES[name]}"), name)
