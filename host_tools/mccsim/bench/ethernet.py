"""What sets a PROFINET bus apart from a serial one."""

from collections.abc import Sequence

from mccsim.config.entries import Entry
from mccsim.config.plan import Bus
from mccsim.errors import UsageError
from mccsim.protocols.profinet import PROFINET

INTERFACE = "interface"


def check_ethernet(bus: Entry, protocol: str) -> None:
    """An interface is all that a PROFINET bus can be given, and no other can have one."""
    if protocol != PROFINET:
        if INTERFACE in bus.values:
            raise bus.mistake(INTERFACE, "only PROFINET has an interface; use link, port or listen")
        return
    for key in bus.values:
        if key in ("link", "port", "listen"):
            raise bus.mistake(key, f"PROFINET is Ethernet; give it an interface in place of {key}")
        if key not in ("name", INTERFACE):
            raise bus.mistake(key, f"Ethernet has no {key}; remove it")


def refuse_profinet(buses: Sequence[Bus]) -> None:
    """For whatever runs the firmware without the host tools beside it."""
    for bus in (bus for bus in buses if bus.protocol == PROFINET):
        raise UsageError(
            f"{bus.groups[0].entry.where}: PROFINET runs only on a Linux host, under CPython; "
            "use `mccsim run --interface NIC` with the default runtime"
        )


def check_interfaces(buses: Sequence[Bus]) -> None:
    """Refuse a bench that has two buses on one Ethernet interface."""
    interfaces: set[str] = set()
    for link in (bus.link for bus in buses if bus.link.kind == INTERFACE):
        if link.target in interfaces:
            raise UsageError(f"{link.where}: two buses are on {link.target}; make them one")
        interfaces.add(link.target)
