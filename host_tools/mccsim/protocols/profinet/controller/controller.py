"""One controller, with its own addresses, and its calls to one device."""

import secrets
from collections.abc import Mapping
from ipaddress import IPv4Address, IPv4Network
from itertools import count
from uuid import uuid4

from mccsim.errors import ReadOnlyError, RefusedError
from mccsim.protocols.profinet.controller import requests
from mccsim.protocols.profinet.controller.connection import Connection
from mccsim.protocols.profinet.controller.network import Network
from mccsim.protocols.profinet.device import (
    comparison,
    connect,
    dcp,
    ethernet,
    records,
    relation,
    rpc,
)
from mccsim.protocols.profinet.device.blocks import Reader, block, pack
from mccsim.protocols.profinet.device.connect import Expected
from mccsim.protocols.profinet.device.ethernet import Frame
from mccsim.protocols.profinet.device.ip import NO_ADDRESS, Host, Peer
from mccsim.protocols.profinet.device.model import INSTANCE, Place

LONGEST_WATCHDOG = 0x1E00  # cycles


class IoController:
    """It takes an address from the top of its device's subnet: .254 for the first, and so down."""

    order = rpc.LITTLE_ENDIAN

    def __init__(self, network: Network) -> None:
        self.network = network
        self.mac = b"\2" + secrets.token_bytes(5)
        self.connection: Connection | None = None
        self._host = Host(self.mac, NO_ADDRESS, network.send)
        self._device = Peer(dcp.MULTICAST, NO_ADDRESS)
        self._only_mac = b""
        self._object = rpc.object_uuid(0, 0, 0)
        self._activity, self._numbers = uuid4(), count()
        self._dcp_replies: dict[int, tuple[bytes, bytes]] = {}  # sender and blocks, by XID
        self._call: list[rpc.Packet] = []  # the fragments that are still to be acknowledged
        self._assembly = rpc.Reassembly()
        self._reply: rpc.Packet | None = None
        network.controllers.append(self)
        network.cable.accept(self.mac)

    def find(self, name: str, only_mac: bytes = b"") -> None:
        """Makes it the device that everything else goes to."""
        self._only_mac = only_mac
        wanted = dcp.option_block(dcp.NAME, name.encode())
        mac, blocks = self._ask_dcp(dcp.MULTICAST, dcp.IDENTIFY, wanted, f"answer from {name}")
        options = {option: value[2:] for option, value in dcp.option_blocks(Reader(blocks))}
        ip, netmask = Reader(options.get(dcp.IP, b"")).fields("4s4s")
        vendor_id, device_id = Reader(options.get(dcp.DEVICE_ID, b"")).fields("HH")
        subnet = IPv4Network((ip, str(IPv4Address(netmask))), strict=False)
        from_top = (subnet.broadcast_address - n for n in count(1))
        free = (each.packed for each in from_top if each.packed != ip)
        for _ in range(self.network.controllers.index(self) + 1):
            self._host.address = next(free)
        self._device = Peer(mac, ip, rpc.PORT)
        self._object = rpc.object_uuid(INSTANCE, device_id, vendor_id)

    def set(self, option: int, value: bytes, permanent: bool = False) -> None:
        self._check_leave_to_write()
        request = dcp.option_block(option, pack("H", permanent) + value)
        _, blocks = self._ask_dcp(self._device.mac, dcp.SET, request, "reply to DCP Set")
        (error,) = Reader(blocks).fields("6xB")
        if error:
            raise RefusedError(f"DCP Set is refused with error {error}", error)

    def connect(
        self, expected: Mapping[Place, Expected], cycle_ms: int, watchdog: int = LONGEST_WATCHDOG
    ) -> Connection:
        """As far as the parameters. `watchdog` is in cycles."""
        self._check_leave_to_write()
        made = Connection(expected, cycle_ms, self._send_rt)
        blocks = requests.connect_blocks(made.uuid, self.mac, expected, cycle_ms, watchdog)
        for kind, reader in self.call(rpc.CONNECT, blocks).blocks():
            if kind == comparison.DIFFERENCE_BLOCK:
                made.differences = requests.read_difference(reader)
            elif kind == connect.RESPONSE | connect.ALARM_CR_BLOCK:
                (made.device_reference,) = reader.fields("2xH")
            elif kind == connect.RESPONSE | connect.IOCR_BLOCK and reader.word() == connect.OUTPUT:
                (made.output_frame_id,) = reader.fields("2xH")
        self.connection = made
        return made

    def end_parameters(self) -> None:
        made = self._connected()
        self.call(
            rpc.CONTROL, _control(made, relation.PARAMETERS_END_BLOCK, relation.PARAMETERS_END)
        )
        self.network.until(lambda: made.is_ready, "ApplicationReady")

    def release(self) -> None:
        made, self.connection = self._connected(), None
        self.call(rpc.RELEASE, _control(made, relation.RELEASE_BLOCK, relation.RELEASE))

    def exchange(self) -> None:
        """Sends the outputs, and waits for inputs that left the device after it had them."""
        made = self._connected()
        made.send_outputs()
        self._ask_dcp(self._device.mac, dcp.GET, pack("H", dcp.NAME), "reply to DCP Get")
        heard = made.frames_heard
        self.network.until(lambda: made.frames_heard > heard or made.abort_status, "cyclic frame")
        if made.abort_status:
            self.connection, status = None, made.abort_status
            raise RefusedError(f"the device has ended the connection with {status:08X}", status)

    def read(self, place: Place, index: int) -> bytes:
        """Without a connection, it is an implicit read."""
        header = self._record_header(place, index, rpc.LONGEST_BODY).as_block(records.READ_BLOCK)
        reply = self.call(rpc.READ if self.connection else rpc.READ_IMPLICIT, header)
        return reply.rest()[records.HEADER_SIZE :]

    def write(self, place: Place, index: int, data: bytes) -> None:
        self._check_leave_to_write()
        header = self._record_header(place, index, len(data))
        self.call(rpc.WRITE, header.as_block(records.WRITE_BLOCK) + data)

    def call(self, operation: int, blocks: bytes) -> Reader:
        target = self._object, rpc.DEVICE_INTERFACE, self._activity
        packet = rpc.Packet(rpc.REQUEST, self.order, *target, next(self._numbers), operation)
        self._call = packet.with_arguments(rpc.LONGEST_BODY, blocks, rpc.LONGEST_BODY).fragments()
        self._assembly, self._reply = rpc.Reassembly(), None
        reply = self.network.until(lambda: self._reply, "RPC reply", self._send_fragment)
        status, result = reply.arguments()
        if status:
            raise RefusedError(f"the call is refused with status {status:08X}", status)
        return Reader(result)

    # For the network.

    def service(self, now: int) -> int:
        return self.connection.service(now) if self.connection else 1000

    def receive(self, frame: Frame) -> None:
        if self._only_mac not in (b"", frame.source):
            return
        if frame.ether_type == ethernet.PROFINET_RT:
            reader = Reader(frame.payload)
            frame_id = reader.word()
            if frame_id in (dcp.GET_OR_SET, dcp.IDENTIFY_RESPONSE):
                _, _, xid, _, length = reader.fields(dcp.HEADER)
                self._dcp_replies[xid] = frame.source, reader.take(length)
            elif self.connection and frame.source == self._device.mac:
                self.connection.receive(frame_id, reader)
        elif datagram := self._host.receive(frame, self.network.now_ms()):
            self._take_rpc(rpc.Packet.parse(datagram.data), datagram.sender)

    def _take_rpc(self, packet: rpc.Packet, sender: Peer) -> None:
        if packet.kind == rpc.REQUEST and self.connection:
            done = _control(self.connection, connect.RESPONSE | relation.READY_BLOCK, relation.DONE)
            self._send_rpc(packet.reply(rpc.RESPONSE).with_arguments(0, done, len(done)), sender)
            self.connection.is_ready = True
        elif not self._call or packet.sequence != self._call[0].sequence:
            return
        elif packet.kind == rpc.FRAGMENT_ACK and packet.fragment == self._call[0].fragment:
            self._call = self._call[1:] or self._call
            self._send_fragment()
        elif packet.kind == rpc.RESPONSE:
            self._reply = self._reply or self._assembly.add(packet)
            if acknowledgement := self._assembly.acknowledgement(packet):
                self._send_rpc(acknowledgement, sender)

    def _ask_dcp(self, mac: bytes, service: int, blocks: bytes, what: str) -> tuple[bytes, bytes]:
        xid, identifies = secrets.randbits(32), service == dcp.IDENTIFY
        frame_id = dcp.IDENTIFY_REQUEST if identifies else dcp.GET_OR_SET
        header = pack(
            "H" + dcp.HEADER, frame_id, service, dcp.REQUEST, xid, identifies, len(blocks)
        )
        frame = Frame(mac, self.mac, ethernet.PROFINET_RT, header + blocks).pack()
        self._dcp_replies.clear()
        network = self.network
        return network.until(lambda: self._dcp_replies.get(xid), what, lambda: network.send(frame))

    def _send_fragment(self) -> None:
        self._send_rpc(self._call[0], self._device)

    def _send_rpc(self, packet: rpc.Packet, peer: Peer) -> None:
        self._host.send_udp(rpc.PORT, peer, packet.pack())

    def _send_rt(self, payload: bytes) -> None:
        frame = Frame(self._device.mac, self.mac, ethernet.PROFINET_RT, payload)
        self.network.send(frame.pack(requests.TAG))

    def _record_header(self, place: Place, index: int, length: int) -> records.Header:
        uuid = self.connection.uuid.bytes if self.connection else bytes(16)
        return records.Header(0, uuid, 0, *place, index, length)

    def _connected(self) -> Connection:
        if self.connection is None:
            raise ValueError("the controller is not connected")
        return self.connection

    def _check_leave_to_write(self) -> None:
        if self.network.read_only:
            raise ReadOnlyError("a real motor may be on this network, so it is only read")


def _control(connection: Connection, kind: int, command: int) -> bytes:
    fields = connection.uuid.bytes, requests.SESSION_KEY, command
    return block(kind, pack(relation.CONTROL_FIELDS, *fields))
