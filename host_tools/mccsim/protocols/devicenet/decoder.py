"""What a DeviceNet frame means. A message in parts is told with its last."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from mccfw.can import RECORD, frames_of
from mccfw.devices.mm200 import devicenet as relay
from mccfw.protocols.devicenet import fragments
from mccfw.protocols.devicenet import messages as m
from mccsim.devices.mm200.devicenet_client import COMMANDS, POLLED, readings, state_of
from mccsim.protocols.decoded import Frame
from mccsim.protocols.devicenet.master import ERRORS
from mccsim.protocols.layout import Unit
from mccsim.protocols.splitting import Piece
from mccsim.system.text import show

_SERVICES = {m.RESET: "reset", m.GET: "get", m.SET: "set", m.ALLOCATE: "allocate"}
_SERVICES |= {m.RELEASE: "release"}
_COMMAND_NAMES = {
    bytes([m.SET, relay.CONTROL_CLASS, 1, 1, n]): name for name, n in COMMANDS.items()
}
_SHOWN = ("average_current", "motor_load", "thermal_capacity_used")
_CHECK_SIZE = 7


class DeviceNetDecoder:
    def __init__(self, units: Sequence[Unit]) -> None:
        self._names = {unit.address: unit.name for unit in units}
        self._assemblies: defaultdict[int, fragments.Assembly] = defaultdict(fragments.Assembly)

    def decode(self, piece: Piece) -> Frame:
        if not piece.intact:
            return piece.damaged()
        ((identifier, data),) = frames_of(piece.data, RECORD)
        mac, message = identifier >> 3 & m.LAST_MAC, identifier & 7
        is_inputs = identifier & ~m.LAST_MAC == m.POLL_RESPONSE
        if is_inputs:
            mac, message = identifier & m.LAST_MAC, m.POLL_COMMAND
        elif identifier & m.GROUP_MASK != m.GROUP_2 or message < m.EXPLICIT_RESPONSE:
            text = f"frame {identifier:03X} {data.hex(' ')}".rstrip()
            return Frame(piece.time, piece.data, piece.from_master, True, "", text)
        from_master = not is_inputs and message not in (m.EXPLICIT_RESPONSE, m.MAC_CHECK)
        frame = Frame(piece.time, piece.data, from_master, True, self._names.get(mac, str(mac)), "")
        try:
            if message == m.MAC_CHECK:
                return replace(frame, text=_check(data))
            if message == m.POLL_COMMAND:
                return self._poll(frame, identifier, data, mac in self._names)
            return self._explicit(frame, identifier, data)
        except m.Malformed:
            text = f"damaged: {identifier:03X} {data.hex(' ')}".rstrip()
            return replace(frame, intact=False, unit="", text=text)

    def _poll(self, frame: Frame, identifier: int, data: bytes, is_relay: bool) -> Frame:
        """Only the sizes of a connection tell whether its messages come in parts."""
        name = "poll" if frame.from_master else "inputs"
        whole = self._assemblies[identifier].add(data) if is_relay and data else data
        if whole is None:
            return replace(frame, text=f"{name}, part {1 + (data[0] & fragments.COUNT)}")
        if frame.from_master:
            return replace(frame, text="poll" if whole else "poll, idle", is_poll=True)
        if not is_relay or len(whole) != relay.DeviceNetPort.INPUT_SIZE:
            return replace(frame, text=f"inputs {whole.hex(' ')}")
        values = readings(POLLED, whole)
        shown = ", ".join(f"{key} = {show(values[key])}" for key in _SHOWN)
        return replace(frame, text=f"inputs: {state_of(whole[0])}, {shown}")

    def _explicit(self, frame: Frame, identifier: int, data: bytes) -> Frame:
        if len(data) < 2:
            raise m.Malformed
        body = data[1:]
        if data[0] & m.FRAGMENTED:
            number, assembly = 1 + (body[0] & fragments.COUNT), self._assemblies[identifier]
            if body[0] & fragments.TYPE == fragments.ACKNOWLEDGE:
                return replace(frame, text=f"acknowledge part {number}")
            body = None if assembly.repeats(body) else assembly.add(body)
            if not body:
                return replace(frame, text=f"part {number}")
        return _request(frame, body) if frame.from_master else replace(frame, text=_response(body))


def _check(data: bytes) -> str:
    if len(data) != _CHECK_SIZE:
        raise m.Malformed
    vendor, serial = int.from_bytes(data[1:3], "little"), int.from_bytes(data[3:], "little")
    opening = "this MAC ID is taken" if data[0] & m.RESPONSE else "MAC ID check"
    return f"{opening}: vendor {vendor}, serial number {serial}"


def _request(frame: Frame, body: bytes) -> Frame:
    if len(body) < 3 or body[0] & m.RESPONSE:
        raise m.Malformed
    if command := _COMMAND_NAMES.get(body):
        return replace(frame, text=command, commands=(command,))
    service = _SERVICES.get(body[0], f"service {body[0]:02X}")
    text, data = f"{service} class {body[1]:02X}, instance {body[2]}", body[3:]
    if body[0] in (m.GET, m.SET) and data:
        text, data = f"{text}, attribute {data[0]:02X}", data[1:]
    return replace(frame, text=text + f": {data.hex(' ')}" * bool(data), is_poll=body[0] == m.GET)


def _response(body: bytes) -> str:
    if body[0] == m.RESPONSE | m.ERROR and len(body) > 1:
        return f"error {body[1:].hex(' ')}: {ERRORS.get(body[1], 'not a known one')}"
    return "done" + f": {body[1:].hex(' ')}" * (len(body) > 1)
