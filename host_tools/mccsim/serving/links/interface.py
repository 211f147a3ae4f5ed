"""--interface: whole frames on one Ethernet interface of a Linux host."""

from mccsim.protocols.profinet.interface import Interface
from mccsim.serving.links.base import Link


class InterfaceLink(Link):
    """A link through an Ethernet interface."""

    def open(self, name: str, where: str) -> None:
        self.stream = interface = self.enter_context(Interface(name, where))
        interface.hold_rpc_port(name)
        self.description = name
