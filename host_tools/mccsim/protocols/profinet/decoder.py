"""Names each PROFINET frame. Wireshark can say the rest, from a capture."""

from collections.abc import Sequence

from mccsim.devices.mlink import events
from mccsim.protocols.decoded import Frame
from mccsim.protocols.layout import Unit
from mccsim.protocols.profinet.device import alarms, dcp, ethernet, ip, rpc
from mccsim.protocols.profinet.device.blocks import MalformedError, Reader
from mccsim.protocols.splitting import Piece

_SERVICES = {dcp.GET: "Get", dcp.SET: "Set", dcp.IDENTIFY: "Identify"}
_OPERATIONS = dict(enumerate(("Connect", "Release", "Read", "Write", "Control", "Read implicit")))
_ALARM_FRAMES = {alarms.ACK: "alarm ACK", alarms.NACK: "alarm NACK"}
_UDP_HEADER = 8


class ProfinetDecoder:
    def __init__(self, units: Sequence[Unit]) -> None:
        self._only_unit = units[0].name if len(units) == 1 else ""

    def decode(self, piece: Piece) -> Frame:
        from_master = bool(piece.from_master)
        try:
            frame = ethernet.Frame.parse(piece.data)
            text = _describe(frame)
        except MalformedError as error:
            return Frame(piece.time, piece.data, from_master, False, "", f"malformed: {error}")
        station = frame.destination if from_master else frame.source
        unit = "broadcast" if ethernet.is_group(station) else self._only_unit or station.hex(":")
        return Frame(piece.time, piece.data, from_master, True, unit, text)


def _describe(frame: ethernet.Frame) -> str:
    if frame.ether_type == ethernet.IPV4:
        return _describe_ip(ip.Packet.parse(frame.payload))
    reader = Reader(frame.payload)
    frame_id = reader.word()
    if frame_id in (dcp.GET_OR_SET, dcp.IDENTIFY_REQUEST, dcp.IDENTIFY_RESPONSE):
        service, kind, _, _, length = reader.fields(dcp.HEADER)
        reader.take(length)
        return f"DCP {_SERVICES.get(service, service)}" + " reply" * (kind != dcp.REQUEST)
    if frame_id in (alarms.HIGH, alarms.LOW):
        _, _, kind, _, _, _, length = reader.fields(alarms.HEADER)
        return _ALARM_FRAMES.get(kind) or _describe_alarm(kind, Reader(reader.take(length)))
    return f"cyclic data {frame_id:04X}: {reader.rest()[:-4].rstrip(bytes(1)).hex(' ')}"


def _describe_alarm(kind: int, content: Reader) -> str:
    if kind != alarms.DATA:
        return f"abort, status {content.take(4).hex().upper()}"
    block, reader = content.block()
    (slot,) = reader.fields("6xH2x")
    if block == alarms.ACKNOWLEDGEMENT_BLOCK:
        return f"alarm of slot {slot} acknowledged"
    reader.take(12)
    *_, description, appears, _ = events.PAYLOAD.unpack(reader.take(events.PAYLOAD.size))
    text = description.rstrip(b"\0").decode("ascii", "replace")
    return f"slot {slot}: {text if text.isprintable() else ascii(text)}" + ", cleared" * (
        not appears
    )


def _describe_ip(packet: ip.Packet) -> str:
    if packet.offset or not packet.is_last:
        return "IP fragment"
    if packet.protocol != ip.UDP or rpc.PORT not in Reader(packet.payload).fields("HH"):
        return "ping" if packet.protocol == ip.ICMP else "other IP traffic"
    call = rpc.Packet.parse(packet.payload[_UDP_HEADER:])
    name = _OPERATIONS.get(call.operation, "RPC")
    if call.flags & rpc.FRAGMENT or call.kind == rpc.FRAGMENT_ACK:
        return f"{name} fragment {call.fragment}" + " acknowledged" * (
            call.kind == rpc.FRAGMENT_ACK
        )
    if call.kind != rpc.RESPONSE:
        return name + " rejected" * (call.kind == rpc.REJECT)
    status, _ = call.arguments()
    return f"{name} refused, status {status:08X}" if status else f"{name} done"
