"""The controller's side of one connection's cyclic data and alarms."""

from collections.abc import Callable, Mapping
from typing import NamedTuple
from uuid import uuid4

from mccsim.protocols.profinet.controller.requests import (
    ALARM_REFERENCE,
    INPUT_FRAME_ID,
    FrameLayout,
)
from mccsim.protocols.profinet.device import alarms, cyclic
from mccsim.protocols.profinet.device.blocks import Reader, block, pack
from mccsim.protocols.profinet.device.connect import INPUT, OUTPUT, TICKS_A_MS, Expected
from mccsim.protocols.profinet.device.model import Place


class Alarm(NamedTuple):
    """An alarm that a device has sent. `structure` is its user structure identifier."""

    place: Place
    structure: int
    payload: bytes


class Connection:
    """One application relation, as its controller keeps it."""

    def __init__(
        self, expected: Mapping[Place, Expected], cycle_ms: int, send: Callable[[bytes], None]
    ) -> None:
        self.uuid = uuid4()
        self.outputs: dict[Place, bytes] = {}  # zeros, for those that it lacks
        self.alarms: list[Alarm] = []
        self.differences: dict[Place, int] = {}
        self.state = cyclic.RUNNING
        self.acknowledges_alarms = True
        self.is_ready = False
        self.abort_status = 0  # with which the device has ended it
        self.frames_heard = 0
        self.output_frame_id = self.device_reference = 0  # from the reply to Connect
        self._cycle_ms = cycle_ms
        self._send = send
        self._in, self._out = FrameLayout.of(expected, INPUT), FrameLayout.of(expected, OUTPUT)
        self._inputs = bytes(self._in.size)
        self._due = self._counter = 0
        self._sent, self._heard = alarms.Sequence(), alarms.Sequence()

    def inputs(self, place: Place) -> bytes | None:
        """None while the device calls them bad."""
        span = self._in.data[place]
        return self._inputs[span] if self._inputs[span.stop] & cyclic.GOOD else None

    def service(self, now: int) -> int:
        """Returns how long it can wait."""
        if now >= self._due:
            self._due = now + self._cycle_ms - (now - self._due) % self._cycle_ms
            self.send_outputs()
        return self._due - now

    def send_outputs(self) -> None:
        if not self.output_frame_id or self.abort_status:
            return
        data = bytearray(self._out.size)
        for place, span in self._out.data.items():
            item = self.outputs.get(place, bytes(span.stop - span.start))
            if len(item) != span.stop - span.start:
                raise ValueError(f"{place} has {span.stop - span.start} bytes of output")
            data[span], data[span.stop] = item, cyclic.GOOD
        for offset in self._out.statuses.values():
            data[offset] = cyclic.GOOD
        self._counter = (self._counter + TICKS_A_MS * self._cycle_ms) & 0xFFFF
        trailer = pack("HBB", self._counter, self.state, 0)
        self._send(pack("H", self.output_frame_id) + data + trailer)

    def receive(self, frame_id: int, reader: Reader) -> None:
        if frame_id == INPUT_FRAME_ID:
            self._inputs = reader.take(self._in.size)
            self.frames_heard += 1
        elif frame_id in (alarms.HIGH, alarms.LOW):
            _, _, kind, _, number, _, length = reader.fields(alarms.HEADER)
            content = Reader(reader.take(length))
            if kind == alarms.ERROR:
                (self.abort_status,) = content.fields("L")
            elif kind == alarms.DATA:
                self._take_alarm(number, content.block()[1])

    def _take_alarm(self, number: int, reader: Reader) -> None:
        kind, api, slot, subslot, specifier, structure = reader.fields("HLHH8xHH")
        is_new = number == self._heard.next
        if is_new:
            self.alarms.append(Alarm(Place(slot, subslot), structure, reader.rest()))
        if not self.acknowledges_alarms:
            return
        if is_new:
            self._heard.step()
            self._sent.step()
        source = pack("HLHHHL", kind, api, slot, subslot, specifier, 0)
        self._send_alarm_data(block(alarms.ACKNOWLEDGEMENT_BLOCK, source))

    def _send_alarm_data(self, content: bytes) -> None:
        ends, flags = (self.device_reference, ALARM_REFERENCE), alarms.WINDOW | alarms.WANTS_ACK
        fields = *ends, alarms.DATA, flags, self._sent.last, self._heard.last, len(content)
        self._send(pack("H" + alarms.HEADER, alarms.HIGH, *fields) + content)
