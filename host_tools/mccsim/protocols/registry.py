"""What the other layers need to know of each protocol, in one record for each."""

from dataclasses import dataclass
from typing import Literal

from mccfw.protocols import DEVICENET, MCD, MCD_MASTER, MODBUS, PROFIBUS, mcd
from mccsim.protocols.profinet import PROFINET


@dataclass(frozen=True, kw_only=True)
class Protocol:
    """One protocol that a bus can carry."""

    title: str  # as a message spells it
    medium: Literal["serial", "can", "ethernet"] = "serial"

    bus_module: str = "mccfw.runtime.bus"  # which exports its `BUS`
    # Modules that the firmware imports inside a function, and only for a bus of this protocol.
    optional_modules: tuple[str, ...] = ()

    # The rules of its line.
    rates: tuple[int, ...] = ()  # all that it has, if its devices do not decide that
    default_parity: str = ""  # if its devices do not decide that
    is_always_8e1: bool = False


PROTOCOLS = {
    MODBUS: Protocol(
        title="Modbus",
        optional_modules=(
            "mccfw.protocols.modbus.framing",
            "mccfw.protocols.modbus.server",
            "mccfw.runtime.faults.modbus",
        ),
    ),
    MCD: Protocol(
        title="MCD",
        optional_modules=("mccfw.protocols.mcd", "mccfw.runtime.faults.mcd"),
        rates=mcd.RATES,
        default_parity="none",
    ),
    MCD_MASTER: Protocol(
        title="MCD",
        bus_module="mccfw.runtime.subnetwork_bus",
        default_parity="none",
    ),
    PROFIBUS: Protocol(
        title="PROFIBUS",
        bus_module="mccfw.runtime.profibus_bus",
        optional_modules=("mccfw.runtime.faults.profibus",),
        is_always_8e1=True,
    ),
    DEVICENET: Protocol(
        title="DeviceNet",
        medium="can",
        bus_module="mccfw.runtime.devicenet_bus",
        optional_modules=("mccfw.runtime.faults.devicenet", "mccfw.ports.spi_can"),
    ),
    PROFINET: Protocol(
        title="PROFINET",
        medium="ethernet",
        bus_module="mccsim.protocols.profinet.device.bus",
    ),
}
