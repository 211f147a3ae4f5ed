"""Carries each call out once, however its packets are cut up, lost or repeated."""

import struct
from collections.abc import Callable
from dataclasses import dataclass, field

from mccsim.protocols.profinet.device import rpc
from mccsim.protocols.profinet.device.ip import Peer
from mccsim.protocols.profinet.device.rpc import Packet, Reassembly

_MOST_ACTIVITIES = 32
_UNKNOWN_OPERATION, _UNKNOWN_INTERFACE = 0x1C010002, 0x1C010003
# Some controllers join IP fragments only, and those do not cut up their own calls.
_LONGEST_WHOLE_BODY = 4000


@dataclass
class _Call:
    sequence: int
    uses_fragments: bool  # the caller does, in this call or an earlier one
    request: Reassembly = field(default_factory=Reassembly)
    reply: list[Packet] = field(default_factory=list)
    acknowledged: int = 0  # fragments of the reply


class RpcServer:
    """Joins a call's fragments, has it carried out, and keeps the reply for a repeat."""

    def __init__(
        self, carry_out: Callable[[Packet, Peer], Packet], send: Callable[[Packet, Peer], None]
    ) -> None:
        self._carry_out = carry_out
        self._send = send
        self._calls: dict[object, _Call] = {}  # the latest of each activity, oldest first

    def receive(self, packet: Packet, peer: Peer) -> None:
        call = self._calls.get((peer.ip, packet.activity))
        if call and packet.sequence < call.sequence:
            return
        if call and packet.sequence == call.sequence and call.reply:
            self._go_on_replying(call, packet, peer)
        elif packet.kind == rpc.REQUEST:
            self._take_request(self._call_for(packet, peer), packet, peer)
        elif packet.kind == rpc.PING:
            self._send(packet.reply(rpc.NO_CALL), peer)

    def _call_for(self, packet: Packet, peer: Peer) -> _Call:
        key = peer.ip, packet.activity
        call = self._calls.pop(key, None)
        if call is None or call.sequence != packet.sequence:
            call = _Call(packet.sequence, bool(call and call.uses_fragments))
        self._calls[key] = call
        if len(self._calls) > _MOST_ACTIVITIES:
            del self._calls[next(iter(self._calls))]
        return call

    def _take_request(self, call: _Call, packet: Packet, peer: Peer) -> None:
        call.uses_fragments |= bool(packet.flags & rpc.FRAGMENT)
        request = call.request.add(packet)
        if acknowledgement := call.request.acknowledgement(packet):
            self._send(acknowledgement, peer)
        if request is None:
            return
        reply = _rejection(request) or self._carry_out(request, peer)
        whole = not call.uses_fragments and len(reply.body) <= _LONGEST_WHOLE_BODY
        call.reply = [reply] if whole else reply.fragments()
        self._send(call.reply[0], peer)

    def _go_on_replying(self, call: _Call, packet: Packet, peer: Peer) -> None:
        if packet.kind == rpc.FRAGMENT_ACK:
            call.acknowledged = (packet.fragment + 1) & 0xFFFF
        elif packet.kind not in (rpc.REQUEST, rpc.PING):
            return
        if call.acknowledged < len(call.reply):
            self._send(call.reply[call.acknowledged], peer)


def _rejection(request: Packet) -> Packet | None:
    if request.interface != rpc.DEVICE_INTERFACE:
        reason = _UNKNOWN_INTERFACE
    elif request.operation > rpc.READ_IMPLICIT:
        reason = _UNKNOWN_OPERATION
    else:
        return None
    return request.reply(rpc.REJECT, struct.pack(request.order + "L", reason))
