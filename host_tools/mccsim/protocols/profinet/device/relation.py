"""One application relation, from its Connect to its end."""

from enum import Enum, auto
from typing import TYPE_CHECKING
from uuid import uuid4

from mccsim.protocols.profinet.device import alarms, connect, rpc, status
from mccsim.protocols.profinet.device.blocks import block, pack
from mccsim.protocols.profinet.device.comparison import Comparison
from mccsim.protocols.profinet.device.cyclic import Consumer, Provider
from mccsim.protocols.profinet.device.ethernet import PROFINET_RT
from mccsim.protocols.profinet.device.ip import Peer

if TYPE_CHECKING:
    from mccsim.protocols.profinet.device.station import IoStation

PARAMETERS_END_BLOCK, READY_BLOCK, RELEASE_BLOCK = 0x0110, 0x0112, 0x0114
PARAMETERS_END, READY, RELEASE, DONE = 1, 2, 4, 8  # their commands
CONTROL_FIELDS = "2x16sH2xH2x"

_READY_INTERVAL_MS = 1000


class State(Enum):
    """How far an application relation's start-up has come."""

    PARAMETERS = auto()
    READY = auto()  # and waiting for the controller to confirm that
    DATA = auto()


class Relation:
    """As it is, one for device access: it only has records, and ends when they are left alone."""

    def __init__(
        self, station: "IoStation", request: connect.Request, peer: Peer, comparison: Comparison
    ) -> None:
        self.request = request
        self.peer = peer
        self.owned, self.difference = comparison
        self._station = station
        self.note_activity()

    def note_activity(self) -> None:
        self._deadline = self._station.now + self.request.timeout_ms

    def control_block(self, kind: int, command: int) -> bytes:
        request = self.request
        return block(kind, pack(CONTROL_FIELDS, request.uuid.bytes, request.session_key, command))

    def response(self) -> bytes:
        request = self.request
        identity = request.kind, request.uuid.bytes, request.session_key, self._station.mac
        return block(connect.RESPONSE | connect.AR_BLOCK, pack("H16sH6sH", *identity, PROFINET_RT))

    def overdue(self, now: int) -> int | None:
        """Why it has to end, if it does."""
        return status.START_UP_TIMED_OUT if now > self._deadline else None

    def service(self, now: int) -> int:
        """Returns when it next has something to do."""
        return self._deadline + 1

    def end(self, reason: int | None) -> None:
        """The controller is told the reason, if there is one."""


class IoRelation(Relation):
    """An application relation that has cyclic data and alarms."""

    def __init__(
        self,
        station: "IoStation",
        request: connect.Request,
        peer: Peer,
        comparison: Comparison,
        output_frame_id: int,
    ) -> None:
        super().__init__(station, request, peer, comparison)
        self.state = State.PARAMETERS
        self.provider = Provider(request, station.application, station.now)
        self.consumer = Consumer(request, station.application, output_frame_id)
        self.alarms = alarms.Channel(
            request.alarm_crs[0], station.alarm_patience, self._send, station.count_dropped_alarm
        )
        self.activity = uuid4()  # of the one call that the device makes
        self._order = rpc.BIG_ENDIAN  # of that call, which follows the controller's
        self._ready_due = 0

    def response(self) -> bytes:
        blocks = [super().response()]
        for direction, iocr in self.request.iocrs.items():
            frame_id = iocr.frame_id if direction == connect.INPUT else self.consumer.frame_id
            content = pack("HHH", direction, iocr.reference, frame_id)
            blocks.append(block(connect.RESPONSE | connect.IOCR_BLOCK, content))
        content = pack("HHH", 1, alarms.LOCAL_REFERENCE, alarms.LONGEST)
        blocks.append(block(connect.RESPONSE | connect.ALARM_CR_BLOCK, content))
        return b"".join(blocks) + self.difference

    def end_parameters(self, order: str) -> None:
        status.require(self.state is State.PARAMETERS, status.STATE_CONFLICT)
        self.state = State.READY
        self.provider.serve(self.owned)
        self._order = order

    def begin_data(self) -> None:
        self.state = State.DATA
        self.note_activity()
        self.consumer.serve(self.owned)

    def overdue(self, now: int) -> int | None:
        watchdog = self.consumer.deadline
        if watchdog is not None and now > watchdog:
            return status.WATCHDOG_EXPIRED
        return None if self._is_established() else super().overdue(now)

    def service(self, now: int) -> int:
        if now >= self.provider.due:
            self._send(self.provider.next_frame(now), self.provider.iocr.tag)
        times = [self.provider.due, self.consumer.deadline and self.consumer.deadline + 1]
        if self.state is State.DATA:
            times.append(self.alarms.service(now))
        elif self.state is State.READY:
            times.append(self._say_ready(now))
        return min(time for time in times if time is not None)

    def end(self, reason: int | None) -> None:
        if reason is not None:
            self.alarms.abort(reason)
        if self.state is State.DATA:
            self._station.application.connection_lost()
        self.consumer.withdraw()

    def _is_established(self) -> bool:
        return self.state is State.DATA and self.consumer.deadline is not None

    def _say_ready(self, now: int) -> int:
        if now >= self._ready_due:
            self._ready_due = now + _READY_INTERVAL_MS
            target = self.request.object, rpc.CONTROLLER_INTERFACE
            call = rpc.Packet(rpc.REQUEST, self._order, *target, self.activity, 0, rpc.CONTROL)
            blocks = self.control_block(READY_BLOCK, READY) + self.difference
            call = call.with_arguments(rpc.LONGEST_BODY, blocks, rpc.LONGEST_BODY)
            self._station.send_rpc(call, self.peer._replace(port=rpc.PORT))
        return self._ready_due

    def _send(self, payload: bytes, tag: int) -> None:
        self._station.send_rt(self.request.mac, payload, tag)
