"""As much of IPv4 as PROFINET needs: ARP replies, ping and UDP.

A station has this in place of the host's stack. So DCP can give it an address, and several can
share an interface, while the host's own settings stay as they are.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from dpkt import in_cksum

from mccsim.protocols.profinet.device import ethernet
from mccsim.protocols.profinet.device.blocks import MalformedError, Reader, pack
from mccsim.protocols.profinet.device.ethernet import Frame

ICMP, UDP = 1, 17
NO_ADDRESS = bytes(4)

_ARP_FOR_IPV4 = pack("HHBB", 1, ethernet.IPV4, 6, 4)
_ARP_REQUEST, _ARP_REPLY = 1, 2
_ECHO_REQUEST, _ECHO_REPLY = b"\x08\0", b"\0\0"
_HEADER = "BBHHHBBH4s4s"
_HEADER_SIZE = 20
_MORE_FRAGMENTS, _OFFSET = 0x2000, 0x1FFF
_FRAGMENT_SIZE = ethernet.MOST_PAYLOAD - _HEADER_SIZE
_LONGEST_PAYLOAD = 0xFFFF - _HEADER_SIZE
_TIME_TO_LIVE = 64
_MOST_UNFINISHED, _MOST_FRAGMENTS = 16, 128
_REASSEMBLY_MS = 2000


class Peer(NamedTuple):
    """A station only answers, so the MAC address that a peer came from leads back to it."""

    mac: bytes
    ip: bytes
    port: int = 0


class Datagram(NamedTuple):
    """A whole UDP datagram that has come to `port`."""

    sender: Peer
    port: int
    data: bytes


class Packet(NamedTuple):
    """An IPv4 packet, which may be a fragment."""

    source: bytes
    destination: bytes
    protocol: int
    number: int
    offset: int
    is_last: bool
    payload: bytes

    @classmethod
    def parse(cls, data: bytes) -> "Packet":
        reader = Reader(data)
        first, _, length, number, place, _, protocol, _, *addresses = reader.fields(_HEADER)
        size = 4 * (first & 0x0F)
        if first >> 4 != 4 or not _HEADER_SIZE <= size <= length or in_cksum(data[:size]):
            raise MalformedError("a bad IPv4 header")
        payload = reader.take(length - _HEADER_SIZE)[size - _HEADER_SIZE :]
        offset, is_last = 8 * (place & _OFFSET), not place & _MORE_FRAGMENTS
        return cls(addresses[0], addresses[1], protocol, number, offset, is_last, payload)


@dataclass
class _Unfinished:
    deadline: int
    pieces: dict[int, Packet] = field(default_factory=dict)


class Host:
    """One IPv4 address on the cable. It answers ARP and ping, and carries UDP."""

    def __init__(self, mac: bytes, address: bytes, send: Callable[[bytes], None]) -> None:
        self.mac = mac
        self.address = address
        self._send = send
        self._number = 0
        self._unfinished: dict[tuple[bytes, int], _Unfinished] = {}

    def receive(self, frame: Frame, now: int) -> Datagram | None:
        if frame.ether_type == ethernet.ARP:
            self._answer_arp(frame)
        if frame.ether_type != ethernet.IPV4 or frame.destination != self.mac:
            return None
        packet = Packet.parse(frame.payload)
        if packet.destination != self.address or packet.protocol not in (ICMP, UDP):
            return None
        payload = self._reassemble(packet, now)
        if payload is None:
            return None
        if packet.protocol == ICMP:
            self._answer_ping(Peer(frame.source, packet.source), payload)
            return None
        # The checksum is not looked at: a virtual interface leaves it for hardware to fill in.
        reader = Reader(payload)
        source_port, port, length, _ = reader.fields("HHHH")
        if length != len(payload):
            raise MalformedError("a wrong UDP length")
        return Datagram(Peer(frame.source, packet.source, source_port), port, reader.rest())

    def send_udp(self, port: int, peer: Peer, data: bytes) -> None:
        header = pack("HHH", port, peer.port, 8 + len(data))
        pseudo_header = self.address + peer.ip + pack("HH", UDP, 8 + len(data))
        check = in_cksum(pseudo_header + header + data) or 0xFFFF
        self._send_ip(peer, UDP, header + pack("H", check) + data)

    def announce(self) -> None:
        """Neighbours may remember another MAC address for this IP address."""
        self._send_arp(_ARP_REQUEST, ethernet.BROADCAST, bytes(6) + self.address)

    def _answer_arp(self, frame: Frame) -> None:
        kind, operation, asker, _, wanted = Reader(frame.payload).fields("6sH10s6s4s")
        is_asked = (kind, operation, wanted) == (_ARP_FOR_IPV4, _ARP_REQUEST, self.address)
        if is_asked:
            self._send_arp(_ARP_REPLY, frame.source, asker)

    def _send_arp(self, operation: int, destination: bytes, target: bytes) -> None:
        if self.address != NO_ADDRESS:
            body = _ARP_FOR_IPV4 + pack("H", operation) + self.mac + self.address + target
            self._send(Frame(destination, self.mac, ethernet.ARP, body).pack())

    def _answer_ping(self, peer: Peer, message: bytes) -> None:
        if message.startswith(_ECHO_REQUEST):
            echoed = message[4:]
            self._send_ip(peer, ICMP, _ECHO_REPLY + pack("H", in_cksum(echoed)) + echoed)

    def _send_ip(self, peer: Peer, protocol: int, payload: bytes) -> None:
        self._number = (self._number + 1) & 0xFFFF
        for offset in range(0, len(payload), _FRAGMENT_SIZE):
            piece = payload[offset : offset + _FRAGMENT_SIZE]
            place = offset // 8 | (_MORE_FRAGMENTS if offset + len(piece) < len(payload) else 0)
            size, addresses = _HEADER_SIZE + len(piece), self.address + peer.ip
            start = pack("BBHHHBB", 0x45, 0, size, self._number, place, _TIME_TO_LIVE, protocol)
            header = start + pack("H", in_cksum(start + addresses)) + addresses
            self._send(Frame(peer.mac, self.mac, ethernet.IPV4, header + piece).pack())

    def _reassemble(self, packet: Packet, now: int) -> bytes | None:
        if packet.is_last and not packet.offset:
            return packet.payload
        if not packet.payload or packet.offset + len(packet.payload) > _LONGEST_PAYLOAD:
            raise MalformedError("an impossible IPv4 fragment")
        alive = [each for each in self._unfinished.items() if each[1].deadline > now]
        self._unfinished = dict(alive[-_MOST_UNFINISHED:])
        key = packet.source, packet.number
        pieces = self._unfinished.setdefault(key, _Unfinished(now + _REASSEMBLY_MS)).pieces
        if len(pieces) == _MOST_FRAGMENTS:
            raise MalformedError("too many IPv4 fragments")
        pieces[packet.offset] = packet
        whole = b""
        while piece := pieces.get(len(whole)):
            whole += piece.payload
            if piece.is_last:
                del self._unfinished[key]
                return whole
        return None
