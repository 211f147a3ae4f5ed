"""The packets of connectionless DCE/RPC, in either byte order."""

import struct
from dataclasses import dataclass, replace
from uuid import UUID

from mccsim.protocols.profinet.device.blocks import MalformedError, Reader

PORT = 34964
DEVICE_INTERFACE = UUID("dea00001-6c97-11d1-8271-00a02442df7d")
CONTROLLER_INTERFACE = UUID("dea00002-6c97-11d1-8271-00a02442df7d")
BIG_ENDIAN, LITTLE_ENDIAN = ">", "<"

REQUEST, PING, RESPONSE, NO_CALL, REJECT, FRAGMENT_ACK = 0, 1, 2, 5, 6, 9
LAST_FRAGMENT, FRAGMENT, NO_FRAGMENT_ACK, IDEMPOTENT = 0x02, 0x04, 0x08, 0x20
CONNECT, RELEASE, READ, WRITE, CONTROL, READ_IMPLICIT = range(6)

FRAGMENT_SIZE = 1392  # of a body that fits one Ethernet frame
LONGEST_BODY = 0x8000

_VERSION = 4
_AFTER_REPRESENTATION = "16s16s16sLLLHHHHHBB"
_NO_HINT = 0xFFFF


def object_uuid(instance: int, device_id: int, vendor_id: int) -> UUID:
    """The RPC object of a PROFINET device or controller."""
    return UUID(f"dea00000-6c97-11d1-8271-{instance:04x}{device_id:04x}{vendor_id:04x}")


@dataclass(frozen=True)
class Packet:
    """One packet of connectionless DCE/RPC."""

    kind: int
    order: str
    object: UUID
    interface: UUID
    activity: UUID
    sequence: int
    operation: int
    body: bytes = b""
    flags: int = IDEMPOTENT
    fragment: int = 0
    serial: int = 0
    boot_time: int = 0

    @classmethod
    def parse(cls, data: bytes) -> "Packet":
        version, kind, flags, representation, serial_high = Reader(data).fields("BBBxB2xB")
        if version != _VERSION or representation >> 4 > 1:
            raise MalformedError("not connectionless DCE/RPC")
        order = LITTLE_ENDIAN if representation >> 4 else BIG_ENDIAN
        reader = Reader(data[8:], order)
        *names, boot_time, _, sequence, operation, _, _, length, fragment, _, serial_low = (
            reader.fields(_AFTER_REPRESENTATION)
        )
        target, interface, activity = (
            UUID(bytes=name) if order == BIG_ENDIAN else UUID(bytes_le=name) for name in names
        )
        call = kind, order, target, interface, activity, sequence, operation
        serial = serial_high << 8 | serial_low
        return cls(*call, reader.take(length), flags, fragment, serial, boot_time)

    def pack(self) -> bytes:
        big = self.order == BIG_ENDIAN
        start = bytes((_VERSION, self.kind, self.flags, 0, 0 if big else 0x10, 0, 0))
        uuids = self.object, self.interface, self.activity
        rest = struct.pack(
            self.order + _AFTER_REPRESENTATION,
            *(uuid.bytes if big else uuid.bytes_le for uuid in uuids),
            *(self.boot_time, 1, self.sequence, self.operation, _NO_HINT, _NO_HINT),
            *(len(self.body), self.fragment, 0, self.serial & 0xFF),
        )
        return start + bytes((self.serial >> 8,)) + rest + self.body

    def reply(self, kind: int, body: bytes = b"") -> "Packet":
        flags = NO_FRAGMENT_ACK | IDEMPOTENT if kind == RESPONSE else 0
        return replace(self, kind=kind, body=body, flags=flags, fragment=0, serial=0)

    def arguments(self) -> tuple[int, bytes]:
        """The most that a request's reply may hold, or a reply's status; and the blocks."""
        reader = Reader(self.body, self.order)
        first, length, _, offset, count = reader.fields("5L")
        if offset or count != length:
            raise MalformedError("RPC arguments whose lengths differ")
        return first, reader.take(length)

    def with_arguments(self, first: int, blocks: bytes, room: int) -> "Packet":
        header = struct.pack(self.order + "5L", first, len(blocks), room, 0, len(blocks))
        return replace(self, body=header + blocks)

    def fragments(self) -> list["Packet"]:
        """Each but the last asks to be acknowledged."""
        pieces = [self.body[at:][:FRAGMENT_SIZE] for at in range(0, len(self.body), FRAGMENT_SIZE)]
        if len(pieces) < 2:
            return [self]
        flags = [FRAGMENT] * (len(pieces) - 1) + [FRAGMENT | LAST_FRAGMENT | NO_FRAGMENT_ACK]
        return [
            replace(self, body=piece, flags=IDEMPOTENT | flags[n], fragment=n, serial=n)
            for n, piece in enumerate(pieces)
        ]


class Reassembly:
    """Of one call or one reply, whose fragments may come twice and in any order."""

    def __init__(self) -> None:
        self._pieces: dict[int, Packet] = {}
        self._in_order = 0

    def add(self, packet: Packet) -> Packet | None:
        """The whole, once it is there."""
        if not packet.flags & FRAGMENT:
            return packet
        size = len(packet.body) + sum(len(piece.body) for piece in self._pieces.values())
        if not packet.body or size > LONGEST_BODY:
            raise MalformedError("an empty RPC fragment, or too many")
        self._pieces[packet.fragment] = packet
        while piece := self._pieces.get(self._in_order):
            self._in_order += 1
            if piece.flags & LAST_FRAGMENT:
                body = b"".join(self._pieces[number].body for number in range(self._in_order))
                return replace(piece, body=body)
        return None

    def acknowledgement(self, packet: Packet) -> Packet | None:
        """If the fragment asks for one. It names the last that has come with no gap before it."""
        if packet.flags & (FRAGMENT | NO_FRAGMENT_ACK) != FRAGMENT:
            return None
        window, largest = 2, FRAGMENT_SIZE + 80
        body = struct.pack(
            packet.order + "2xHLLHH", window, LONGEST_BODY, largest, packet.serial, 0
        )
        return replace(packet.reply(FRAGMENT_ACK, body), fragment=(self._in_order - 1) & 0xFFFF)
