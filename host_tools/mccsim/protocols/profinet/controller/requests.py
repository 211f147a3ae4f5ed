"""The blocks of a controller's Connect, and what it reads from the replies."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from uuid import UUID

from mccsim.protocols.profinet.device import alarms, connect, rpc
from mccsim.protocols.profinet.device.blocks import Reader, block, counted, pack
from mccsim.protocols.profinet.device.connect import INPUT, OUTPUT, Expected
from mccsim.protocols.profinet.device.ethernet import PROFINET_RT
from mccsim.protocols.profinet.device.model import Place

ALARM_REFERENCE = 3
INPUT_FRAME_ID = 0xC001
SESSION_KEY = 1
TAG = 0xC000  # priority 6, and no VLAN

_ACTIVE_WITH_ITS_PARAMETERS = 0x11
_TIMEOUT_FACTOR = 1000  # of 100 ms
_NAME = b"mccsim"
_THE_DEVICES_CHOICE = 0xFFFF


@dataclass(frozen=True)
class FrameLayout:
    """Where each submodule's data and status lie in a cyclic frame."""

    size: int
    data: dict[Place, slice]  # each is followed by its provider's status
    statuses: dict[Place, int]

    @classmethod
    def of(cls, expected: Mapping[Place, Expected], direction: int) -> "FrameLayout":
        """A submodule with no data at all counts as an input of no bytes."""
        data, statuses, at = {}, {}, 0
        for place, (_, submodule) in expected.items():
            sizes = _sizes(submodule.input_size, submodule.output_size)
            if direction in sizes:
                data[place] = slice(at, at + sizes[direction])
                at += sizes[direction] + 1
            if sizes.keys() - {direction}:
                statuses[place] = at
                at += 1
        return cls(max(at, connect.LEAST_DATA), data, statuses)


def connect_blocks(
    uuid: UUID, mac: bytes, expected: Mapping[Place, Expected], cycle_ms: int, hold_factor: int
) -> bytes:
    """The blocks of a Connect request for these submodules."""
    identity = connect.CONTROLLER_AR, uuid.bytes, SESSION_KEY, mac, rpc.object_uuid(1, 1, 1).bytes
    rest = _ACTIVE_WITH_ITS_PARAMETERS, _TIMEOUT_FACTOR, PROFINET_RT, len(_NAME)
    blocks = [block(connect.AR_BLOCK, pack("H16sH6s16sLHHH", *identity, *rest) + _NAME)]
    for direction, frame_id in ((INPUT, INPUT_FRAME_ID), (OUTPUT, _THE_DEVICES_CHOICE)):
        layout = FrameLayout.of(expected, direction)
        content = pack("HHHLHH", direction, direction, PROFINET_RT, 1, layout.size, frame_id)
        content += pack("HHHHl", connect.TICKS_A_MS, cycle_ms, 1, 0, -1)
        content += pack("HHH6x", hold_factor, hold_factor, TAG)
        items = counted([pack("HHH", *place, span.start) for place, span in layout.data.items()])
        items += counted([pack("HHH", *place, at) for place, at in layout.statuses.items()])
        blocks.append(block(connect.IOCR_BLOCK, content + counted([pack("L", 0) + items])))
    content = pack(
        "HHLHHHHHH", 1, PROFINET_RT, 0, 1, 3, ALARM_REFERENCE, alarms.LONGEST, TAG, 0xA000
    )
    return b"".join([*blocks, block(connect.ALARM_CR_BLOCK, content), *_expectations(expected)])


def read_difference(reader: Reader) -> dict[Place, int]:
    """Each submodule's state. Subslot 0 stands for a module, and has the module's state."""
    states = {}
    for slot, _, state in _each_slot(reader, "HLH"):
        states[Place(slot, 0)] = state
        for _ in reader.counted():
            subslot, _, state = reader.fields("HLH")
            states[Place(slot, subslot)] = state
    return states


def read_module_idents(reader: Reader) -> dict[int, int]:
    """By slot, from the block of real identification data."""
    idents = {}
    for slot, ident in _each_slot(reader, "HL"):
        idents[slot] = ident
        reader.take(6 * reader.word())
    return idents


def _each_slot(reader: Reader, layout: str) -> Iterator[tuple[int, ...]]:
    for _ in reader.counted():
        reader.take(4)
        for _ in reader.counted():
            yield reader.fields(layout)


def _sizes(inputs: int, outputs: int) -> dict[int, int]:
    return {way: size for way, size in ((INPUT, inputs), (OUTPUT, outputs)) if size} or {INPUT: 0}


def _expectations(expected: Mapping[Place, Expected]) -> Iterator[bytes]:
    for (slot, module_ident), places in groupby(expected, lambda p: (p.slot, expected[p][0])):
        submodules = []
        for place in places:
            ident, inputs, outputs = expected[place].submodule
            ways = b"".join(pack("HHBB", *each, 1, 1) for each in _sizes(inputs, outputs).items())
            properties = (INPUT if inputs else 0) | (OUTPUT if outputs else 0)
            submodules.append(pack("HLH", place.subslot, ident, properties) + ways)
        entry = pack("LHLH", 0, slot, module_ident, 0) + counted(submodules)
        yield block(connect.EXPECTED_BLOCK, counted([entry]))
