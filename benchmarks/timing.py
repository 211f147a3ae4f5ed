"""When replies begin and when the driver is released, as a master on the line sees them."""

import random
import struct
from dataclasses import dataclass, field
from typing import Protocol

from benchmarks.benches import HIGHEST_VALUE, REGISTERS, rtu
from mccsim.boards.emulator.chip import Transmission
from mccsim.boards.emulator.rig import MS, SECOND, US, Rig
from mccsim.control.hub import encode

LONG_WRITE = 60
TARGET_US, LONG_WRITE_TARGET_US = 100, 2000  # from t3.5 to the first reply bit
_CHARACTER_BITS = 11


@dataclass
class Timing:
    short_us: list[float] = field(default_factory=list)  # reads and single writes, after t3.5
    long_write_us: list[float] = field(default_factory=list)
    release_bits: list[float] = field(default_factory=list)
    during_collection: int = 0


def t35(baud: int) -> float:
    """Modbus over Serial Line, section 2.5.1.1."""
    return 1750 * US if baud > 19200 else 3.5 * _CHARACTER_BITS * SECOND / baud


class Master(Protocol):
    def poll(self, number: int) -> tuple[bytes, bytes | int]:
        """A request and its reply, without CRCs. Of a live value, the reply's length will do."""
        ...


class MapMaster:
    """Makes requests, and keeps its own copy of the registers to check the replies against."""

    def __init__(self, seed: int) -> None:
        self._random = random.Random(seed)
        self._registers = list(range(REGISTERS))

    def read(self, count: int) -> tuple[bytes, bytes]:
        first = self._random.randrange(REGISTERS - count)
        values = self._registers[first : first + count]
        request = struct.pack(">BBHH", 1, 3, first, count)
        return request, struct.pack(f">BBB{count}H", 1, 3, 2 * count, *values)

    def write(self, count: int) -> tuple[bytes, bytes]:
        first = self._random.randrange(REGISTERS - count - 1)
        values = [self._random.randint(0, HIGHEST_VALUE) for _ in range(count)]
        self._registers[first : first + count] = values
        if count == 1:
            request = struct.pack(">BBHH", 1, 6, first, *values)
            return request, request
        reply = struct.pack(">BBHH", 1, 16, first, count)
        return reply + struct.pack(f">B{count}H", 2 * count, *values), reply

    def poll(self, number: int) -> tuple[bytes, bytes]:
        turn = number % 10
        if turn < 2:
            return self.write(LONG_WRITE if turn else 1)
        return self.read({2: 1, 3: 125}.get(turn) or self._random.randint(1, 125))


def measure(rig: Rig, baud: int, polls: int, master: Master) -> Timing:
    """Poll a booted bench. A garbage collection is set off as each request ends."""
    phase, timing = random.Random(polls), Timing()
    collection = collection_time(rig)
    for number in range(polls):
        request, expected = master.poll(number)
        ended_at, met = exchange_during_collection(
            rig, rtu(request), collection, phase, t35(baud) / 2
        )
        timing.during_collection += met
        if [_is_right(reply, request, expected) for reply in rig.transmissions] != [True]:
            raise AssertionError(f"{request.hex()} got {rig.transmissions}; {rig.printed!r}")
        reply = rig.transmissions[0]
        late = (reply.first_bit_at - ended_at - t35(baud)) / US
        (timing.long_write_us if request[1] == 16 else timing.short_us).append(late)
        timing.release_bits.append((reply.released_at - reply.last_stop_ends_at) * baud / SECOND)
    return timing


def collection_time(rig: Rig) -> float:
    """Of an `info` request, most of which is a garbage collection."""
    asked_at = rig.now
    rig.request("info")
    return rig.now - asked_at


def exchange_during_collection(
    rig: Rig, request: bytes, collection: float, phase: random.Random, margin: float
) -> tuple[float, bool]:
    """When the request ended, and whether the collection was still under way `margin` later."""
    rig.transmissions, rig.printed = [], b""
    ended_at = rig.send(0, request, at=rig.now + collection)
    rig.run(ended_at - phase.uniform(0, collection))
    rig.type(encode({"op": "info"}))
    rig.run(ended_at + margin)
    met = b"heap_free" not in rig.printed
    rig.run(ended_at + SECOND, stop_at="reply")
    rig.run_until(lambda: b"heap_free" in rig.printed and rig.printed.endswith(b"\n"))
    rig.wait(phase.uniform(0, MS))
    return ended_at, met


def _is_right(reply: Transmission, request: bytes, expected: bytes | int) -> bool:
    if isinstance(expected, int):
        expected = (request[:2] + reply.data[2:-2]).ljust(expected)[:expected]
    return reply.data == rtu(expected) and not reply.errors
