"""Record data: identification, the real configuration, and the port's parameters."""

from collections.abc import Callable, Mapping
from typing import NamedTuple
from uuid import UUID

from mccsim.protocols.profinet.device import status
from mccsim.protocols.profinet.device.blocks import MalformedError, Reader, block, counted, pack
from mccsim.protocols.profinet.device.connect import RESPONSE
from mccsim.protocols.profinet.device.model import (
    ACCESS_POINT,
    INTERFACE_SUBSLOT,
    PORT_SUBSLOT,
    IoApplication,
    Module,
    Place,
)
from mccsim.protocols.profinet.device.relation import Relation
from mccsim.protocols.profinet.device.rpc import LONGEST_BODY
from mccsim.protocols.profinet.device.status import RefusalError, require

WRITE_BLOCK, READ_BLOCK = 0x0008, 0x0009
HEADER_FIELDS = "H16sLHH2xHL"
HEADER_SIZE = 64
IM0, MULTIPLE_WRITE = 0xAFF0, 0xE040

_IM0_BLOCK, _REAL_IDENTIFICATION_BLOCK, _API_BLOCK = 0x0020, 0x0013, 0x001A
_IM0_FILTER_BLOCKS = (0x0030, 0x0031, 0x0032)
_REAL_SUBSLOT, _REAL_SLOT, _REAL_AR, _REAL_API = 0x8001, 0xC001, 0xE001, 0xF000
_DIFFERENCE, _APIS, _IM0_FILTER = 0xE002, 0xF821, 0xF840
_FIRST_OF_A_SLOT, _FIRST_OF_AN_AR = 0xC000, 0xE000  # higher indexes need no subslot, then no slot
_DIAGNOSES = {0xF80C} | {
    scope | kind
    for scope in (0x8000, 0xC000, 0xE000, 0xF000)
    for kind in (0x0A, 0x0B, 0x0C, 0x10, 0x11, 0x12, 0x13)
}
# What controllers write as they start up: checks and adjustments of the interface and its port.
_PARAMETERS = {
    Place(0, INTERFACE_SUBSLOT): (0x8071, 0x8090),
    Place(0, PORT_SUBSLOT): (0x802B, 0x802F),
}


class Header(NamedTuple):
    """The header of a request to read or write a record."""

    sequence: int
    uuid: bytes
    api: int
    slot: int
    subslot: int
    record: int  # its index
    length: int

    @classmethod
    def take(cls, reader: Reader, due_kind: int) -> "Header":
        kind, content = reader.block()
        require(kind == due_kind, status.FAULTY_RECORD)
        return cls(*content.fields(HEADER_FIELDS + "24x"))

    @property
    def place(self) -> Place:
        return Place(self.slot, self.subslot)

    def as_block(self, kind: int, write_status: int = 0) -> bytes:
        return block(kind, pack(HEADER_FIELDS + "4xL16x", *self, write_status))


class Records:
    """Serves the reads and writes of one IO device's records."""

    def __init__(self, application: IoApplication, use: Callable[[UUID], Relation]) -> None:
        """`use` finds a relation, or refuses."""
        self._application = application
        self._use = use
        self._parameters: dict[tuple[Place, int], bytes] = {}

    def read(self, reader: Reader, implicit: bool, room: int) -> tuple[int, bytes]:
        header = Header.take(reader, READ_BLOCK)
        require(room >= HEADER_SIZE, status.ARGUMENTS_LENGTH)
        try:
            relation = None if implicit else self._use(UUID(bytes=header.uuid))
            reason, data = 0, self._content(header, relation)
        except RefusalError as refusal:
            reason, data = refusal.reason, b""
        data = data[: min(header.length, room - HEADER_SIZE, LONGEST_BODY)]
        return reason, header._replace(length=len(data)).as_block(RESPONSE | READ_BLOCK) + data

    def write(self, reader: Reader) -> tuple[int, bytes]:
        header = Header.take(reader, WRITE_BLOCK)
        data = reader.take(header.length)
        relation = self._use(UUID(bytes=header.uuid))
        if header.record != MULTIPLE_WRITE:
            return self._write_one(header, data, relation)
        several, writes = Reader(data), []
        while several:
            inner = Header.take(several, WRITE_BLOCK)
            writes.append((inner, several.take(inner.length)))
            several.align(4)
        results = [self._write_one(inner, data, relation) for inner, data in writes]
        reason = next((reason for reason, _ in results if reason), 0)
        replies = b"".join(reply for _, reply in results)
        return reason, _write_reply(header._replace(length=len(replies)), reason) + replies

    def _write_one(self, header: Header, data: bytes, relation: Relation) -> tuple[int, bytes]:
        try:
            self._check_place(header)
            require(self._identification(header) is None, status.ACCESS_DENIED)
            require(header.record in _PARAMETERS.get(header.place, ()), status.INVALID_INDEX)
            require(header.place in relation.owned, status.ACCESS_DENIED)
            require(_is_blocks(data), status.INVALID_PARAMETER)
        except RefusalError as refusal:
            return refusal.reason, _write_reply(header._replace(length=0), refusal.reason)
        self._parameters[header.place, header.record] = data
        return 0, _write_reply(header, 0)

    def _check_place(self, header: Header) -> None:
        require(header.api == 0, status.INVALID_AREA)
        module = self._application.modules().get(header.slot)
        if header.record < _FIRST_OF_A_SLOT:
            require(module and header.subslot in module.submodules, status.INVALID_SLOT)
        elif header.record < _FIRST_OF_AN_AR:
            require(module, status.INVALID_SLOT)

    def _content(self, header: Header, relation: Relation | None) -> bytes:
        self._check_place(header)
        index, modules = header.record, self._application.modules()
        if identification := self._identification(header):
            return identification
        if index in _PARAMETERS.get(header.place, ()):
            return self._parameters.get((header.place, index), b"")
        if index in _DIAGNOSES:
            return b""
        if index == _APIS:
            return block(_API_BLOCK, counted([pack("L", 0)]))
        if index == _IM0_FILTER:
            carrier = _listing(modules, lambda place: place == ACCESS_POINT)
            return b"".join(block(kind, carrier) for kind in _IM0_FILTER_BLOCKS)
        if index == _DIFFERENCE and relation:
            return relation.difference
        scopes: dict[int, Callable[[Place], bool]] = {
            _REAL_SUBSLOT: lambda place: place == header.place,
            _REAL_SLOT: lambda place: place.slot == header.slot,
            _REAL_API: lambda _: True,
        }
        if relation:
            scopes[_REAL_AR] = relation.request.expected.__contains__
        require(index in scopes, status.INVALID_INDEX)
        return block(_REAL_IDENTIFICATION_BLOCK, _listing(modules, scopes[index]), minor_version=1)

    def _identification(self, header: Header) -> bytes | None:
        """Every submodule answers with the device's."""
        number = header.record - IM0
        content = self._application.identification(number) if 0 <= number <= 15 else None
        return content and block(_IM0_BLOCK + number, content)


def _listing(modules: Mapping[int, Module], wanted: Callable[[Place], bool]) -> bytes:
    slots = []
    for slot, module in modules.items():
        subslots = [
            pack("HL", subslot, submodule.ident)
            for subslot, submodule in sorted(module.submodules.items())
            if wanted(Place(slot, subslot))
        ]
        if subslots:
            slots.append(pack("HL", slot, module.ident) + counted(subslots))
    return counted([pack("L", 0) + counted(slots)])


def _is_blocks(data: bytes) -> bool:
    try:
        return bool(list(Reader(data).blocks()))
    except MalformedError:
        return False


def _write_reply(header: Header, reason: int) -> bytes:
    return header.as_block(RESPONSE | WRITE_BLOCK, reason and status.WRITE << 24 | reason)
