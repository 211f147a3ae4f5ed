"""What the other layers need to know of each protocol, in one record for each."""

from dataclasses import dataclass
from typing import Literal

from mccfw.protocols import DEVICENET, MCD, MCD_MASTER, MODBUS, PROFIBUS, mcd
from mccfw.protocols.devicenet import node
from mccsim.protocols.profinet import PROFINET


@dataclass(frozen=True, kw_only=True)
class Protocol:
    """One protocol that a bus can carry."""

    title: str  # as a message spells it
    medium: Literal["serial", "can", "ethernet"] = "serial"  # which says how its line is opened
    has_connections: bool = False  # so a client has to be kept from one use to the next

    # As "module:attribute", since masters are slow to import.
    decoder: str  # a class that is made from a BusLayout, and has `decode(raw_frame)`
    probe: str = ""  # a function of a line and an address, which asks something harmless

    # The signal that shows a unit's state on the bus, and all its words.
    state_signal: str = ""
    states: tuple[str, ...] = ()
    description_format: str = ""  # of the file with which a master takes a device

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
        decoder="mccsim.protocols.modbus.decoder:ModbusDecoder",
        probe="mccsim.protocols.modbus.master:probe",
        optional_modules=(
            "mccfw.protocols.modbus.framing",
            "mccfw.protocols.modbus.server",
            "mccfw.runtime.faults.modbus",
        ),
    ),
    MCD: Protocol(
        title="MCD",
        decoder="mccsim.protocols.mcd.decoder:McdDecoder",
        probe="mccsim.protocols.mcd.master:probe",
        optional_modules=("mccfw.protocols.mcd", "mccfw.runtime.faults.mcd"),
        rates=mcd.RATES,
        default_parity="none",
    ),
    MCD_MASTER: Protocol(
        title="MCD",
        decoder="mccsim.protocols.mcd.decoder:McdDecoder",
        probe="mccsim.protocols.mcd.master:probe",
        bus_module="mccfw.runtime.subnetwork_bus",
        default_parity="none",
    ),
    PROFIBUS: Protocol(
        title="PROFIBUS",
        has_connections=True,
        decoder="mccsim.protocols.profibus.decoder:ProfibusDecoder",
        probe="mccsim.protocols.profibus.master:probe",
        state_signal="dp_state",
        states=("wait_prm", "wait_cfg", "data_exchange"),
        description_format="GSD",
        bus_module="mccfw.runtime.profibus_bus",
        optional_modules=("mccfw.runtime.faults.profibus",),
        is_always_8e1=True,
    ),
    DEVICENET: Protocol(
        title="DeviceNet",
        medium="can",
        has_connections=True,
        decoder="mccsim.protocols.devicenet.decoder:DeviceNetDecoder",
        probe="mccsim.protocols.devicenet.master:probe",
        state_signal="devicenet_state",
        states=(node.CHECKING, node.ONLINE, node.CONNECTED, node.FAULTED),
        description_format="EDS",
        bus_module="mccfw.runtime.devicenet_bus",
        optional_modules=("mccfw.runtime.faults.devicenet", "mccfw.ports.spi_can"),
    ),
    PROFINET: Protocol(
        title="PROFINET",
        medium="ethernet",
        has_connections=True,
        decoder="mccsim.protocols.profinet.decoder:ProfinetDecoder",
        description_format="GSDML",
        bus_module="mccsim.protocols.profinet.device.bus",
    ),
}
