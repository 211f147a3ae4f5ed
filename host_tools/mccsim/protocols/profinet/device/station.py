"""One IO device on the network: it hands each frame to the protocol that it is for."""

from collections.abc import Callable

from mccsim.protocols.profinet.device import dcp, ethernet, lldp, rpc, status
from mccsim.protocols.profinet.device.alarms import RetryPolicy
from mccsim.protocols.profinet.device.blocks import Reader
from mccsim.protocols.profinet.device.connections import Connections
from mccsim.protocols.profinet.device.ethernet import Frame
from mccsim.protocols.profinet.device.ip import Host, Peer
from mccsim.protocols.profinet.device.model import Addressing, IoApplication, Place
from mccsim.protocols.profinet.device.rpc_server import RpcServer

GROUPS = (dcp.MULTICAST, lldp.MULTICAST, ethernet.BROADCAST)  # that a station listens to


class IoStation:
    """Times are in milliseconds, from any origin."""

    offline = False  # a fault sets this

    def __init__(
        self, application: IoApplication, mac: bytes, send: Callable[[bytes], None]
    ) -> None:
        self.application = application
        self.alarm_patience = RetryPolicy(application.ALARM_INTERVAL_MS, application.ALARM_REPEATS)
        self.mac = mac
        self.now = 0
        self.watchdog_expiries = self.dropped_alarms = 0
        self._send = send
        self._dcp = dcp.Responder(self)
        self.connections = Connections(self)
        self.restart()

    def restart(self) -> None:
        """As after a loss of power: it forgets everything, and tells nobody."""
        self.connections.end_all(None)
        self.connections = Connections(self)
        self._server = RpcServer(self.connections.carry_out, self.send_rpc)
        self.addressing = self.application.configured_addressing()
        self.alias = b""
        self._host = Host(self.mac, self.addressing.ip, self._send)
        self._lldp_due = self.now
        self._is_announced = False

    def readdress(self, addressing: Addressing) -> None:
        self._is_announced &= addressing.ip == self.addressing.ip
        self.addressing, self._host.address = addressing, addressing.ip
        self._lldp_due = self.now

    def restore_addressing(self) -> None:
        self.connections.end_all(status.FACTORY_RESET)
        self.readdress(self.application.configured_addressing())

    def receive(self, frame: Frame, now: int) -> None:
        """Of those for its own address or for one of GROUPS. Raises MalformedError."""
        self.now = now
        if frame.ether_type == ethernet.PROFINET_RT:
            self._take_rt(frame)
        elif frame.ether_type == ethernet.LLDP:
            self.alias = lldp.alias(frame.payload)
        elif (datagram := self._host.receive(frame, now)) and datagram.port == rpc.PORT:
            packet = rpc.Packet.parse(datagram.data)
            if packet.kind in (rpc.RESPONSE, rpc.REJECT):
                self.connections.take_reply(packet)
            else:
                self._server.receive(packet, datagram.sender)

    def service(self, now: int) -> int:
        """Sends what is due, and returns how long it can wait."""
        self.now = now
        if not self._is_announced:
            self._is_announced = True
            self._host.announce()
        if now >= self._lldp_due:
            self._lldp_due = now + lldp.INTERVAL_MS
            advertisement = lldp.advertisement(self.mac, self.addressing)
            self._send(Frame(lldp.MULTICAST, self.mac, ethernet.LLDP, advertisement).pack())
        return min([self._lldp_due, *self.connections.service(now)]) - now

    # For the application.

    def raise_alarm(self, place: Place, structure: int, payload: bytes) -> None:
        """A process alarm, for the controller that owns the submodule if one does."""
        if owner := self.connections.owner(place):
            owner.alarms.add(place, owner.request.expected[place], structure, payload)

    def module_changed(self, slot: int) -> None:
        """Controllers that expect anything there have to connect again."""
        self.connections.end_all(
            status.ABORTED, lambda each: any(place.slot == slot for place in each.request.expected)
        )

    # For its relations.

    def send_rt(self, destination: bytes, payload: bytes, tag: int | None = None) -> None:
        self._send(Frame(destination, self.mac, ethernet.PROFINET_RT, payload).pack(tag))

    def send_rpc(self, packet: rpc.Packet, peer: Peer) -> None:
        self._host.send_udp(rpc.PORT, peer, packet.pack())

    def count_dropped_alarm(self) -> None:
        self.dropped_alarms += 1

    def _take_rt(self, frame: Frame) -> None:
        reader = Reader(frame.payload)
        frame_id, is_for_it_alone = reader.word(), frame.destination == self.mac
        if frame_id == dcp.IDENTIFY_REQUEST or (frame_id == dcp.GET_OR_SET and is_for_it_alone):
            if reply := self._dcp.answer(frame_id, reader):
                self.send_rt(frame.source, reply)
        elif is_for_it_alone:
            self.connections.take_rt(frame.source, frame_id, reader)
