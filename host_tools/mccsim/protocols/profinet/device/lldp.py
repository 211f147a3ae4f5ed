"""Neighbourhood detection: a station says who it is, and learns who is at its cable's far end."""

from mccsim.protocols.profinet.device.blocks import Reader, pack
from mccsim.protocols.profinet.device.model import Addressing

MULTICAST = bytes.fromhex("0180c200000e")
INTERVAL_MS = 5000

_END, _CHASSIS, _PORT, _TIME_TO_LIVE, _MANAGEMENT_ADDRESS, _ORGANISATION = 0, 1, 2, 3, 8, 127
_LOCALLY_ASSIGNED = b"\7"
_PORT_NAME = b"port-001"
_LIFE_SECONDS = 20
_PNO, _IEEE_802_3 = bytes.fromhex("000ecf"), bytes.fromhex("00120f")
_PORT_STATUS, _CHASSIS_MAC, _PHY_STATUS = b"\2", b"\5", b"\1"
_NEGOTIATED_100_FULL_DUPLEX = pack("BHH", 3, 0x0C00, 16)


def advertisement(mac: bytes, addressing: Addressing) -> bytes:
    """The payload of the LLDP frame that a station sends."""
    entries = (
        (_CHASSIS, _LOCALLY_ASSIGNED + addressing.name.encode()),
        (_PORT, _LOCALLY_ASSIGNED + _PORT_NAME),
        (_TIME_TO_LIVE, pack("H", _LIFE_SECONDS)),
        # An IPv4 address, of the interface whose index is 1, with no object identifier.
        (_MANAGEMENT_ADDRESS, pack("BB4sBLB", 5, 1, addressing.ip, 2, 1, 0)),
        (_ORGANISATION, _PNO + _PORT_STATUS + bytes(4)),
        (_ORGANISATION, _PNO + _CHASSIS_MAC + mac),
        (_ORGANISATION, _IEEE_802_3 + _PHY_STATUS + _NEGOTIATED_100_FULL_DUPLEX),
        (_END, b""),
    )
    return b"".join(pack("H", kind << 9 | len(value)) + value for kind, value in entries)


def alias(payload: bytes) -> bytes:
    """The name by which a controller asks for whatever is on that neighbour's port."""
    reader, entries = Reader(payload), {}
    while reader and (header := reader.word()):
        entries[header >> 9] = reader.take(header & 0x1FF)
    chassis, port = entries.get(_CHASSIS, b""), entries.get(_PORT, b"")
    if not port.startswith(_LOCALLY_ASSIGNED):
        return b""
    # Since PROFINET 2.3, a port's name has its station's in it.
    return port[1:] if b"." in port else port[1:] + b"." + chassis[1:]
