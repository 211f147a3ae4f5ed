"""Reads a Connect request, and checks it against itself."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple
from uuid import UUID

from mccsim.protocols.profinet.device import status
from mccsim.protocols.profinet.device.blocks import Reader
from mccsim.protocols.profinet.device.ethernet import PROFINET_RT, is_group
from mccsim.protocols.profinet.device.model import MOST_DATA, Place, Submodule
from mccsim.protocols.profinet.device.status import require

AR_BLOCK, IOCR_BLOCK, ALARM_CR_BLOCK, EXPECTED_BLOCK = range(0x0101, 0x0105)
RESPONSE = 0x8000  # added to a block's type
CONTROLLER_AR, SUPERVISOR_AR = 1, 6
INPUT, OUTPUT = 1, 2
LEAST_DATA = 40
TICKS_A_MS = 32
FRAME_IDS = {1: range(0xC000, 0xF800), 2: range(0x8000, 0xBC00)}  # by RT class

_DEVICE_ACCESS = 0x100
_BOTH_DIRECTIONS = 3
_SEND_CLOCKS = (32, 64, 128)
_LEAST_ALARM_SIZE = 200


class Expected(NamedTuple):
    """What a controller expects in one subslot."""

    module_ident: int
    submodule: Submodule


@dataclass(frozen=True)
class Iocr:
    """One direction of cyclic data."""

    reference: int
    rt_class: int
    size: int
    frame_id: int
    ticks: int  # of 31.25 us, in a cycle
    hold_factor: int
    tag: int
    data_offsets: dict[Place, int]  # each item is followed by its provider's status
    status_offsets: dict[Place, int]  # the consumer's, for data that goes the other way

    @property
    def period_ms(self) -> int:
        return self.ticks // TICKS_A_MS


class AlarmCr(NamedTuple):
    """A Connect's alarm communication relation."""

    reference: int
    high_tag: int
    low_tag: int


@dataclass
class Request:
    """A checked Connect request."""

    kind: int
    uuid: UUID
    session_key: int
    mac: bytes
    object: UUID
    timeout_ms: int  # between the calls of a start-up
    is_device_access: bool  # for records alone
    iocrs: dict[int, Iocr] = field(default_factory=dict)  # by direction
    alarm_crs: list[AlarmCr] = field(default_factory=list)
    expected: dict[Place, Expected] = field(default_factory=dict)


# The number that is added to a status is that of the faulty field within its block.


def parse(data: bytes) -> Request:
    """Read a Connect request's blocks. Raises RefusalError or MalformedError."""
    blocks = list(Reader(data).blocks())
    require(blocks and blocks[0][0] == AR_BLOCK, status.FAULTY_AR)
    request = _read_ar(blocks[0][1])
    for kind, reader in blocks[1:]:
        require(kind in _READERS and not request.is_device_access, status.UNKNOWN_BLOCKS)
        _READERS[kind](reader, request)
    if not request.is_device_access:
        require(len(request.iocrs) == 2, status.IOCR_MISSING)
        require(len(request.alarm_crs) == 1, status.WRONG_ALARM_CR_COUNT)
        require(request.expected, status.FAULTY_EXPECTATION + 4)
        for direction, iocr in request.iocrs.items():
            _check_layout(iocr, direction, request.expected)
    return request


def _read_ar(reader: Reader) -> Request:
    kind, uuid, key, mac, target, properties, timeout, _ = reader.fields("H16sH6s16sLHH")
    name = reader.take(reader.word())
    is_device_access = bool(properties & _DEVICE_ACCESS)
    require(kind == (SUPERVISOR_AR if is_device_access else CONTROLLER_AR), status.FAULTY_AR + 4)
    require(any(uuid), status.FAULTY_AR + 5)
    require(not is_group(mac), status.FAULTY_AR + 7)
    require(1 <= timeout <= 1000, status.FAULTY_AR + 10)
    require(1 <= len(name) <= 240, status.FAULTY_AR + 12)
    uuid, target = UUID(bytes=uuid), UUID(bytes=target)
    return Request(kind, uuid, key, mac, target, 100 * timeout, is_device_access)


def _read_iocr(reader: Reader, request: Request) -> None:
    direction, reference, ether_type, properties, size, frame_id = reader.fields("HHHLHH")
    clock, ratio, hold_factor, tag = reader.fields("HH10xHH6x")
    data_offsets, status_offsets = {}, {}
    for _ in reader.counted():
        require(reader.fields("L") == (0,), status.FAULTY_IOCR + 20)
        for offsets in (data_offsets, status_offsets):
            for _ in reader.counted():
                slot, subslot, offset = reader.fields("HHH")
                offsets[Place(slot, subslot)] = offset
    rt_class = properties & 0x0F
    require(direction in {INPUT, OUTPUT} - request.iocrs.keys(), status.FAULTY_IOCR + 4)
    require(ether_type == PROFINET_RT, status.FAULTY_IOCR + 6)
    require(rt_class in FRAME_IDS, status.FAULTY_IOCR + 7)
    require(LEAST_DATA <= size <= MOST_DATA, status.FAULTY_IOCR + 8)
    is_rt_frame = any(frame_id in each for each in FRAME_IDS.values())
    require(direction == OUTPUT or is_rt_frame, status.FAULTY_IOCR + 9)
    require(clock in _SEND_CLOCKS, status.FAULTY_IOCR + 10)
    require(1 <= ratio <= 512 and clock * ratio <= 0x8000, status.FAULTY_IOCR + 11)
    require(1 <= hold_factor <= 0x1E00, status.FAULTY_IOCR + 16)
    timing = clock * ratio, hold_factor
    request.iocrs[direction] = Iocr(
        reference, rt_class, size, frame_id, *timing, tag, data_offsets, status_offsets
    )


def _read_alarm_cr(reader: Reader, request: Request) -> None:
    kind, ether_type, reference, size, high_tag, low_tag = reader.fields("HH8xHHHH")
    require(kind == 1, status.FAULTY_ALARM_CR + 4)
    require(ether_type == PROFINET_RT, status.FAULTY_ALARM_CR + 5)
    require(size >= _LEAST_ALARM_SIZE, status.FAULTY_ALARM_CR + 10)
    request.alarm_crs.append(AlarmCr(reference, high_tag, low_tag))


def _read_expected(reader: Reader, request: Request) -> None:
    for _ in reader.counted():
        api, slot, module_ident = reader.fields("LHL2x")
        require(api == 0, status.FAULTY_EXPECTATION + 5)
        for _ in reader.counted():
            subslot, ident, properties = reader.fields("HLH")
            sizes = {INPUT: 0, OUTPUT: 0}
            for _ in range(2 if properties & 3 == _BOTH_DIRECTIONS else 1):
                direction, size, *status_sizes = reader.fields("HHBB")
                require(direction in sizes, status.FAULTY_EXPECTATION + 13)
                require(status_sizes == [1, 1], status.FAULTY_EXPECTATION + 15)
                sizes[direction] = size
            place = Place(slot, subslot)
            require(subslot and place not in request.expected, status.FAULTY_EXPECTATION + 10)
            request.expected[place] = Expected(module_ident, Submodule(ident, *sizes.values()))


def _check_layout(iocr: Iocr, direction: int, expected: dict[Place, Expected]) -> None:
    require(iocr.data_offsets.keys() <= expected.keys(), status.FAULTY_IOCR + 23)
    require(iocr.status_offsets.keys() <= expected.keys(), status.FAULTY_IOCR + 27)
    spans = [(offset, offset + 1, 28) for offset in iocr.status_offsets.values()]
    for place, offset in iocr.data_offsets.items():
        submodule = expected[place].submodule
        size = submodule.input_size if direction == INPUT else submodule.output_size
        spans.append((offset, offset + size + 1, 24))
    for (_, end, number), (start, _, _) in pairwise([*sorted(spans), (iocr.size, 0, 0)]):
        require(end <= start, status.FAULTY_IOCR + number)


_READERS = {IOCR_BLOCK: _read_iocr, ALARM_CR_BLOCK: _read_alarm_cr, EXPECTED_BLOCK: _read_expected}
