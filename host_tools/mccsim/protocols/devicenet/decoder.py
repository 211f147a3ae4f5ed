"""What a DeviceNet frame means. A message in parts is told with its last."""

from collections import defaultdict
from dataclasses import replace

from mccfw.can import RECORD, frames_of
from mccfw.protocols.devicenet import fragments
from mccfw.protocols.devicenet import messages as m
from mccsim.protocols.decoded import Frame
from mccsim.protocols.devicenet.master import ERRORS
from mccsim.protocols.layout import BusLayout, UnitDecoder, unit_decoder
from mccsim.protocols.splitting import RawFrame

_SERVICES = {
    m.RESET: "reset",
    m.GET_ATTRIBUTE_SINGLE: "get",
    m.SET_ATTRIBUTE_SINGLE: "set",
    m.ALLOCATE: "allocate",
}
_SERVICES |= {m.RELEASE: "release"}
_CHECK_SIZE = 7


class NodeMessages(UnitDecoder):
    """Shows a node's inputs as bytes. A product's subclass knows their layout, and its commands."""

    # Only the sizes of a connection tell this, and no frame does.
    polls_are_fragmented = False

    def command(self, body: bytes) -> str | None:
        """The command that an explicit request gives, if it gives one."""
        return None

    def inputs(self, data: bytes) -> str:
        """A whole poll response, in words."""
        return f"inputs {data.hex(' ')}"


class DeviceNetDecoder:
    """Says what each frame of the predefined master/slave connection set means."""

    def __init__(self, bus: BusLayout) -> None:
        self._assumed = bus.assumed_decoder
        self._units = {unit.address: unit for unit in bus.units}
        self._assemblies: defaultdict[int, fragments.Reassembler] = defaultdict(
            fragments.Reassembler
        )

    def decode(self, raw: RawFrame) -> Frame:
        if not raw.intact:
            return raw.damaged()
        ((identifier, data),) = frames_of(raw.data, RECORD)
        mac, message = identifier >> 3 & m.LAST_MAC, identifier & 7
        is_inputs = identifier & ~m.LAST_MAC == m.POLL_RESPONSE
        if is_inputs:
            mac, message = identifier & m.LAST_MAC, m.POLL_COMMAND
        elif identifier & m.GROUP_MASK != m.GROUP_2 or message < m.EXPLICIT_RESPONSE:
            text = f"frame {identifier:03X} {data.hex(' ')}".rstrip()
            return Frame(raw.time, raw.data, raw.from_master, True, "", text)
        from_master = not is_inputs and message not in (m.EXPLICIT_RESPONSE, m.DUPLICATE_MAC_CHECK)
        unit = self._units.get(mac)
        node = unit_decoder(unit, NodeMessages, self._assumed)
        frame = Frame(raw.time, raw.data, from_master, True, unit.name if unit else str(mac), "")
        try:
            if message == m.DUPLICATE_MAC_CHECK:
                return replace(frame, text=_check(data))
            if message == m.POLL_COMMAND:
                frame = replace(frame, connection=f"poll {mac}")
                return self._poll(frame, identifier, data, node)
            frame = replace(frame, connection=f"explicit {mac}")
            return self._explicit(frame, identifier, data, node)
        except m.MalformedFrame:
            text = f"damaged: {identifier:03X} {data.hex(' ')}".rstrip()
            return replace(frame, intact=False, unit="", text=text)

    def _poll(self, frame: Frame, identifier: int, data: bytes, node: NodeMessages) -> Frame:
        """A poll's fragments are not acknowledged, so only its last is owed a reply."""
        name = "poll" if frame.from_master else "inputs"
        is_fragment = node.polls_are_fragmented and data
        whole = self._assemblies[identifier].add(data) if is_fragment else data
        if whole is None:
            return replace(frame, text=f"{name}, part {1 + (data[0] & fragments.COUNT)}")
        if frame.from_master:
            text = "poll" if whole else "poll, idle"
            return replace(frame, text=text, is_poll=True, expects_reply=True)
        return replace(frame, text=node.inputs(whole))

    def _explicit(self, frame: Frame, identifier: int, data: bytes, node: NodeMessages) -> Frame:
        """Each fragment is owed an acknowledgement, which is itself owed nothing."""
        if len(data) < 2:
            raise m.MalformedFrame
        body = data[1:]
        if data[0] & m.FRAGMENTED:
            number, assembly = 1 + (body[0] & fragments.COUNT), self._assemblies[identifier]
            if body[0] & fragments.TYPE == fragments.ACKNOWLEDGE:
                return replace(frame, text=f"acknowledge part {number}")
            body = None if assembly.repeats(body) else assembly.add(body)
            if not body:
                return replace(frame, text=f"part {number}", expects_reply=frame.from_master)
        return _request(frame, body, node) if frame.from_master else _response(frame, body)


def _check(data: bytes) -> str:
    if len(data) != _CHECK_SIZE:
        raise m.MalformedFrame
    vendor, serial = int.from_bytes(data[1:3], "little"), int.from_bytes(data[3:], "little")
    opening = "this MAC ID is taken" if data[0] & m.RESPONSE else "MAC ID check"
    return f"{opening}: vendor {vendor}, serial number {serial}"


def _request(frame: Frame, body: bytes, node: NodeMessages) -> Frame:
    if len(body) < 3 or body[0] & m.RESPONSE:
        raise m.MalformedFrame
    frame = replace(frame, expects_reply=True)
    if command := node.command(body):
        return replace(frame, text=command, commands=(command,))
    service = _SERVICES.get(body[0], f"service {body[0]:02X}")
    text, data = f"{service} class {body[1]:02X}, instance {body[2]}", body[3:]
    if body[0] in (m.GET_ATTRIBUTE_SINGLE, m.SET_ATTRIBUTE_SINGLE) and data:
        text, data = f"{text}, attribute {data[0]:02X}", data[1:]
    return replace(frame, text=_with_data(text, data), is_poll=body[0] == m.GET_ATTRIBUTE_SINGLE)


def _response(frame: Frame, body: bytes) -> Frame:
    if body[0] == m.RESPONSE | m.ERROR and len(body) > 1:
        text = f"error {body[1:].hex(' ')}: {ERRORS.get(body[1], 'not a known one')}"
        return replace(frame, text=text, refused=True)
    return replace(frame, text=_with_data("done", body[1:]))


def _with_data(text: str, data: bytes) -> str:
    return f"{text}: {data.hex(' ')}" if data else text
