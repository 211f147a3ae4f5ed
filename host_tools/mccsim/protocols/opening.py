"""Opens the master's end of a bus, whatever carries it."""

from typing import TYPE_CHECKING, Any

from mccsim.protocols.can_line import CanLine
from mccsim.protocols.layout import BusLayout
from mccsim.protocols.line import Line
from mccsim.protocols.registry import PROTOCOLS

if TYPE_CHECKING:
    from mccsim.protocols.profinet.controller.network import Network


def open_line(bus: BusLayout, port: str, timeout: float, options: dict[str, Any]) -> Line | CanLine:
    """Open a serial line or a CAN adapter. `options` are `Line`'s; CAN has only `read_only`."""
    if PROTOCOLS[bus.protocol].medium == "can":
        return CanLine(port, bus.baud, timeout=timeout, read_only=bool(options.get("read_only")))
    return Line(port, bus.baud, bus.parity, bus.stop_bits, timeout=timeout, **options)


def open_network(port: str, timeout: float, options: dict[str, Any]) -> "Network":
    """Open an Ethernet interface, or the tunnel to a bench that is on none."""
    from mccsim.protocols.profinet.controller.network import Network  # slow, and seldom needed

    return Network.open(port, timeout, bool(options.get("read_only")))
