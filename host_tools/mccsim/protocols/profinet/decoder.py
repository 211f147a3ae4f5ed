"""Names each PROFINET frame. Wireshark can say the rest, from a capture."""

from dataclasses import replace

from mccsim.protocols.decoded import Frame
from mccsim.protocols.layout import BusLayout, UnitDecoder, unit_decoder
from mccsim.protocols.profinet.device import alarms, dcp, ethernet, ip, rpc
from mccsim.protocols.profinet.device.blocks import MalformedError, Reader
from mccsim.protocols.splitting import RawFrame

_SERVICES = {dcp.GET: "Get", dcp.SET: "Set", dcp.IDENTIFY: "Identify"}
_OPERATIONS = dict(enumerate(("Connect", "Release", "Read", "Write", "Control", "Read implicit")))
_ALARM_FRAMES = {alarms.ACK: "alarm ACK", alarms.NACK: "alarm NACK"}
_UDP_HEADER = 8
_BEFORE_ALARM_DATA = 12  # two ident numbers, the alarm specifier and the user structure identifier


class AlarmTexts(UnitDecoder):
    """Shows an alarm's own data as bytes. A product's subclass knows their layout."""

    def alarm(self, data: Reader) -> str:
        """The manufacturer's part of an alarm, in words. Raises MalformedError if it is short."""
        return data.rest().hex(" ")


class ProfinetDecoder:
    """Names each Ethernet frame. The two sides take no turns, so no frame expects a reply."""

    def __init__(self, bus: BusLayout) -> None:
        unit = bus.units[0] if len(bus.units) == 1 else None
        self._only_unit = unit.name if unit else ""
        self._texts = unit_decoder(unit, AlarmTexts, bus.assumed_decoder)

    def decode(self, raw: RawFrame) -> Frame:
        frame = Frame(raw.time, raw.data, bool(raw.from_master), True, "", "")
        try:
            packet = ethernet.Frame.parse(raw.data)
            if packet.ether_type == ethernet.IPV4:
                frame = _describe_ip(frame, ip.Packet.parse(packet.payload))
            else:
                frame = replace(frame, text=self._describe_real_time(Reader(packet.payload)))
        except MalformedError as error:
            return replace(frame, intact=False, text=f"malformed: {error}")
        station = packet.destination if frame.from_master else packet.source
        unit = "broadcast" if ethernet.is_group(station) else self._only_unit or station.hex(":")
        return replace(frame, unit=unit)

    def _describe_real_time(self, reader: Reader) -> str:
        frame_id = reader.word()
        if frame_id in (dcp.GET_OR_SET, dcp.IDENTIFY_REQUEST, dcp.IDENTIFY_RESPONSE):
            service, kind, _, _, length = reader.fields(dcp.HEADER)
            reader.take(length)
            text = f"DCP {_SERVICES.get(service, service)}"
            return text if kind == dcp.REQUEST else f"{text} reply"
        if frame_id in (alarms.HIGH, alarms.LOW):
            _, _, kind, _, _, _, length = reader.fields(alarms.HEADER)
            return _ALARM_FRAMES.get(kind) or self._describe_alarm(
                kind, Reader(reader.take(length))
            )
        return f"cyclic data {frame_id:04X}: {reader.rest()[:-4].rstrip(bytes(1)).hex(' ')}"

    def _describe_alarm(self, kind: int, content: Reader) -> str:
        if kind != alarms.DATA:
            return f"abort, status {content.take(4).hex().upper()}"
        block, reader = content.block()
        (slot,) = reader.fields("6xH2x")
        if block == alarms.ACKNOWLEDGEMENT_BLOCK:
            return f"alarm of slot {slot} acknowledged"
        reader.take(_BEFORE_ALARM_DATA)
        return f"slot {slot}: {self._texts.alarm(reader)}"


def _describe_ip(frame: Frame, packet: ip.Packet) -> Frame:
    if packet.offset or not packet.is_last:
        return replace(frame, text="IP fragment")
    if packet.protocol != ip.UDP or rpc.PORT not in Reader(packet.payload).fields("HH"):
        return replace(frame, text="ping" if packet.protocol == ip.ICMP else "other IP traffic")
    call = rpc.Packet.parse(packet.payload[_UDP_HEADER:])
    name = _OPERATIONS.get(call.operation, "RPC")
    if call.kind == rpc.FRAGMENT_ACK:
        return replace(frame, text=f"{name} fragment {call.fragment} acknowledged")
    if call.flags & rpc.FRAGMENT:
        return replace(frame, text=f"{name} fragment {call.fragment}")
    if call.kind != rpc.RESPONSE:
        return replace(frame, text=f"{name} rejected" if call.kind == rpc.REJECT else name)
    status, _ = call.arguments()
    if status:
        text = f"{name} refused, status {status:08X}"
        return replace(frame, text=text, refused=not frame.from_master)
    return replace(frame, text=f"{name} done")
