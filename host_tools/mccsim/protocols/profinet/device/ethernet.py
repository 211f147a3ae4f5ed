"""Ethernet frames."""

from typing import NamedTuple

from mccsim.protocols.profinet.device.blocks import Reader, pack

IPV4, ARP, VLAN, PROFINET_RT, LLDP = 0x0800, 0x0806, 0x8100, 0x8892, 0x88CC
BROADCAST = b"\xff" * 6
MOST_PAYLOAD = 1500

_SHORTEST = 60


class Frame(NamedTuple):
    """An Ethernet frame, without its VLAN tag."""

    destination: bytes
    source: bytes
    ether_type: int
    payload: bytes  # with any padding

    @classmethod
    def parse(cls, data: bytes) -> "Frame":
        reader = Reader(data)
        destination, source, ether_type = reader.fields("6s6sH")
        if ether_type == VLAN:
            _, ether_type = reader.fields("HH")
        return cls(destination, source, ether_type, reader.rest())

    def pack(self, tag: int | None = None) -> bytes:
        """`tag` has a priority and a VLAN's number."""
        tagging = b"" if tag is None else pack("HH", VLAN, tag)
        header = self.destination + self.source + tagging + pack("H", self.ether_type)
        return (header + self.payload).ljust(_SHORTEST + len(tagging), b"\0")


def is_group(mac: bytes) -> bool:
    """Whether a MAC address is a multicast or the broadcast."""
    return bool(mac[0] & 1)
