"""A station's application relations, and the calls that make, use and end them."""

from collections.abc import Callable
from typing import TYPE_CHECKING
from uuid import UUID

from mccsim.protocols.profinet.device import alarms, connect, relation, rpc, status
from mccsim.protocols.profinet.device.blocks import Reader
from mccsim.protocols.profinet.device.comparison import compare
from mccsim.protocols.profinet.device.ip import Peer
from mccsim.protocols.profinet.device.model import Place
from mccsim.protocols.profinet.device.records import Records
from mccsim.protocols.profinet.device.relation import IoRelation, Relation, State
from mccsim.protocols.profinet.device.status import RefusalError, require

if TYPE_CHECKING:
    from mccsim.protocols.profinet.device.station import IoStation

_STATUS_CODES = {
    rpc.CONNECT: status.CONNECT,
    rpc.RELEASE: status.RELEASE,
    rpc.READ: status.READ,
    rpc.WRITE: status.WRITE,
    rpc.CONTROL: status.CONTROL,
    rpc.READ_IMPLICIT: status.READ,
}
_FIRST_OUTPUT_FRAME = 0x100  # within its class, clear of those that controllers choose for inputs

Result = tuple[int, bytes]  # the reason for a refusal or 0, and the blocks of the reply


class Connections:
    """All the application relations of one IO device."""

    def __init__(self, station: "IoStation") -> None:
        self.relations: dict[UUID, Relation] = {}
        self._station = station
        self._records = Records(station.application, self._use)

    def with_controllers(self) -> list[IoRelation]:
        return [each for each in self.relations.values() if isinstance(each, IoRelation)]

    def exchanging(self) -> list[IoRelation]:
        return [each for each in self.with_controllers() if each.state is State.DATA]

    def owner(self, place: Place) -> IoRelation | None:
        return next((each for each in self.with_controllers() if place in each.owned), None)

    def end(self, ended: Relation, reason: int | None) -> None:
        del self.relations[ended.request.uuid]
        ended.end(reason)

    def end_all(self, reason: int | None, which: Callable[[Relation], bool] = bool) -> None:
        for each in list(filter(which, self.relations.values())):
            self.end(each, reason)

    def service(self, now: int) -> list[int]:
        """Returns when each next has something to do."""
        for each in list(self.relations.values()):
            if reason := each.overdue(now):
                self._station.watchdog_expiries += reason == status.WATCHDOG_EXPIRED
                self.end(each, reason)
        return [each.service(now) for each in self.relations.values()]

    def take_rt(self, source: bytes, frame_id: int, reader: Reader) -> None:
        for each in self.with_controllers():
            if each.request.mac != source:
                continue
            if frame_id == each.consumer.frame_id:
                each.consumer.receive(reader, self._station.now)
            elif frame_id in (alarms.HIGH, alarms.LOW) and each.alarms.receive(frame_id, reader):
                self.end(each, None)

    def take_reply(self, reply: rpc.Packet) -> None:
        """To the device's ApplicationReady."""
        for each in self.with_controllers():
            if each.activity == reply.activity and each.state is State.READY:
                if reply.kind == rpc.RESPONSE and not reply.arguments()[0]:
                    each.begin_data()
                else:
                    self.end(each, status.READY_REFUSED)

    def carry_out(self, call: rpc.Packet, peer: Peer) -> rpc.Packet:
        room, arguments = call.arguments()
        try:
            reason, blocks = self._dispatch(call, peer, arguments, room)
        except RefusalError as refusal:
            reason, blocks = refusal.reason, b""
        code = reason and _STATUS_CODES[call.operation] << 24 | reason
        return call.reply(rpc.RESPONSE).with_arguments(code, blocks, max(room, len(blocks)))

    def _dispatch(self, call: rpc.Packet, peer: Peer, arguments: bytes, room: int) -> Result:
        operation = call.operation
        is_for_record = operation in (rpc.READ, rpc.READ_IMPLICIT, rpc.WRITE)
        denial = status.ACCESS_DENIED if is_for_record else status.STATE_CONFLICT
        require(self._station.application.admits(peer.ip), denial)
        if operation == rpc.CONNECT:
            return 0, self._connect(peer, connect.parse(arguments))
        if operation == rpc.WRITE:
            return self._records.write(Reader(arguments))
        if is_for_record:
            return self._records.read(Reader(arguments), operation == rpc.READ_IMPLICIT, room)
        return 0, self._control(call, Reader(arguments))

    def _connect(self, peer: Peer, request: connect.Request) -> bytes:
        station, application = self._station, self._station.application
        if earlier := self.relations.get(request.uuid):
            self.end(earlier, status.CONNECTED_AGAIN)
        require(len(self.relations) < application.MOST_CONNECTIONS, status.OUT_OF_ARS)
        taken = {place for each in self.relations.values() for place in each.owned}
        comparison = compare(request.expected, application.modules(), taken)
        if request.is_device_access:
            made = Relation(station, request, peer, comparison)
        else:
            made = IoRelation(station, request, peer, comparison, self._free_frame_id(request))
        self.relations[request.uuid] = made
        return made.response()

    def _free_frame_id(self, request: connect.Request) -> int:
        used = {request.iocrs[connect.INPUT].frame_id}
        for each in self.with_controllers():
            used |= {each.consumer.frame_id, each.provider.iocr.frame_id}
        candidates = connect.FRAME_IDS[request.iocrs[connect.OUTPUT].rt_class]
        return next(each for each in candidates[_FIRST_OUTPUT_FRAME:] if each not in used)

    def _control(self, call: rpc.Packet, reader: Reader) -> bytes:
        kind, content = reader.block()
        uuid, session_key, command = content.fields(relation.CONTROL_FIELDS)
        due_kind, due_command, faulty = (
            (relation.RELEASE_BLOCK, relation.RELEASE, status.FAULTY_RELEASE)
            if call.operation == rpc.RELEASE
            else (relation.PARAMETERS_END_BLOCK, relation.PARAMETERS_END, status.FAULTY_CONTROL)
        )
        require(kind == due_kind, faulty)
        found = self._use(UUID(bytes=uuid))
        require(session_key == found.request.session_key, faulty + 6)
        require(command == due_command, faulty + 8)
        if call.operation == rpc.RELEASE:
            self.end(found, None)
        elif isinstance(found, IoRelation):
            found.end_parameters(call.order)
        else:
            raise RefusalError(status.STATE_CONFLICT)
        return found.control_block(connect.RESPONSE | kind, relation.DONE)

    def _use(self, uuid: UUID) -> Relation:
        require(uuid in self.relations, status.UNKNOWN_AR)
        self.relations[uuid].note_activity()
        return self.relations[uuid]
