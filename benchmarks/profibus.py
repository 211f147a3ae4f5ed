"""PROFIBUS reply times, as a master on the line sees them."""

import random
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from benchmarks.benches import bus
from benchmarks.timing import collection_time, exchange_during_collection
from mccsim.bench.resolve import resolve
from mccsim.boards.emulator.chip import Transmission
from mccsim.boards.emulator.rig import MS, SECOND, Rig

MASTER = 2
TSYN_BITS = 33

_RD_INP, _RD_OUTP, _GET_CFG, _SLAVE_DIAG, _SET_PRM, _CHK_CFG = 56, 57, 59, 60, 61, 62
_SERVICES_EVERY = 5  # polls

_WITHOUT_MAIN_LOOP = """
import gc, sys
from mccfw.ports.rp2 import Rp2Platform
from mccfw.runtime.bench import Bench
def watch(bench):
    bench.start()
    station = bench.devices[0].dp
    station.take_service(61, 2, bytearray(b"\\x80\\1\\1\\0\\x0c\\x43\\0"))
    station.take_service(62, 2, bytearray(b"\\x40\\x7f\\x40\\x79\\x2c"))
    bench.buses[0].context.writes.drain()
    assert station.dp_state() == "data_exchange"
    read, key = sys.stdin.buffer.readinto, bytearray(1)
    print("watching")
    gc.collect()
    before = gc.mem_alloc()
    read(key)
    print(gc.mem_alloc() - before)
    assert bench.buses[0].port.poll(0) is None
import mccfw.construction
watch(Bench("mccfw/bench", Rp2Platform()))
"""


def telegram(to: int, source: int, control: int, data: bytes = b"") -> bytes:
    body = bytes((to, source, control)) + data
    header = bytes((0x68, len(body), len(body), 0x68)) if data else b"\x10"
    return header + body + bytes((sum(body) & 0xFF, 0x16))


@dataclass
class Slave:
    spec: str
    address: int
    ident: int
    configuration: bytes
    parameters: bytes
    inputs: int
    commands: tuple[bytes, ...]  # outputs that start and stop a motor, in turn
    _count: int = 0x20

    def request(self, data: bytes, sap: int | None = None) -> bytes:
        control, self._count = 0x4D | self._count, 0x10 | ~self._count & 0x20
        if sap is None:
            return telegram(self.address, MASTER, control, data)
        return telegram(self.address | 0x80, MASTER | 0x80, control, bytes((sap, 62)) + data)

    def set_prm(self, min_tsdr: int = 0) -> bytes:
        standard = bytes((0x80, 1, 1, min_tsdr, *self.ident.to_bytes(2), 0))
        return self.request(standard + self.parameters, _SET_PRM)

    def diagnose(self) -> bytes:
        return self.request(b"", _SLAVE_DIAG)

    def services(self) -> Iterator[bytes]:
        for sap in (_SLAVE_DIAG, _RD_INP, _RD_OUTP, _GET_CFG):
            yield self.request(b"", sap)
        yield telegram(self.address, MASTER, 0x49)
        yield self.set_prm()
        yield self.request(self.configuration, _CHK_CFG)


def mcontrol() -> Slave:
    commands = tuple(bytes([first]).ljust(13, b"\0") for first in (0x24, 0x22))
    return Slave("mcontrol@8", 8, 0x0C43, bytes.fromhex("40 7F 40 79 2C"), b"", 244, commands)


def relay() -> Slave:
    commands = tuple(bytes([first, 0, *range(238)]) for first in (0x08, 0x04))
    configuration = bytes.fromhex("40 7F 40 77 80 7F 80 77")
    return Slave("mm200@5,protocol=profibus", 5, 0x3005, configuration, b"", 240, commands)


def gateway() -> Slave:
    commands = (b"\x03\xb0\x01", b"\x01\xb0\x01", b"\x02\xb0\x01", b"\x02\xb2\x01", b"\0\xb2\x01")
    configuration = bytes.fromhex("19 22") + b"\x94" * 23
    spec = "fs1135@3,motor2-23.mode=remote,motor2-23.terminal=start"
    return Slave(spec, 3, 0x1135, configuration, b"\x05\x02\x05", 125, commands)


@dataclass
class Times:
    exchange_bits: list[float] = field(default_factory=list)
    service_bits: list[float] = field(default_factory=list)
    during_collection: int = 0


def ask(rig: Rig, request: bytes, baud: int) -> Transmission | None:
    return rig.exchange(request, at=rig.now + TSYN_BITS * SECOND / baud)[1]


def boot(rig: Rig, slaves: list[Slave], baud: int) -> None:
    rig.boot(resolve([bus(*(slave.spec for slave in slaves), baud=baud)]))
    for slave in slaves:
        connect(rig, slave, baud)


def connect(rig: Rig, slave: Slave, baud: int, min_tsdr: int = 0) -> None:
    ask(rig, slave.set_prm(min_tsdr), baud)
    ask(rig, slave.request(slave.configuration, _CHK_CFG), baud)
    for _ in range(100):
        reply = ask(rig, slave.diagnose(), baud)
        if reply and not reply.data[9] & 0x02:
            return
        rig.wait(5 * MS)
    raise AssertionError(f"{slave.spec} did not become ready; {rig.printed!r}")


def measure(rig: Rig, slaves: list[Slave], baud: int, polls: int, times: Times) -> None:
    """Each request ends during a collection, or else wherever the main loop happens to be."""
    phase = random.Random(polls)
    collection = collection_time(rig)

    def timed(request: bytes, collects: bool) -> tuple[float, bytes]:
        if collects:
            ended_at, met = exchange_during_collection(rig, request, collection, phase, 0)
            times.during_collection += met
        else:
            at = rig.now + TSYN_BITS * SECOND / baud + phase.uniform(0, 5 * MS)
            ended_at, _ = rig.exchange(request, at=at)
        if len(rig.transmissions) != 1 or not _is_intact(rig.transmissions[0]):
            raise AssertionError(f"{request.hex()} got {rig.transmissions}; {rig.printed!r}")
        reply = rig.transmissions[0]
        return (reply.first_bit_at - ended_at) * baud / SECOND, reply.data

    for number in range(polls):
        slave, turn = slaves[number % len(slaves)], number // len(slaves)
        outputs = slave.commands[turn // 3 % len(slave.commands)]
        bits, reply = timed(slave.request(outputs), collects=turn % 2 == 0)
        if len(reply) != 9 + slave.inputs:
            raise AssertionError(f"{slave.spec} sent {reply.hex()}")
        times.exchange_bits.append(bits)
        if turn % (2 * _SERVICES_EVERY) in (0, _SERVICES_EVERY):
            times.service_bits += [timed(each, turn % 2 == 0)[0] for each in slave.services()]
            rig.wait(100 * MS)


def while_switching(rig: Rig, baud: int, polls: int) -> list[float]:
    """Bit times to the replies that are asked for while an MControl starts or stops its motor.

    That is when the main loop goes deepest, so the interrupt may have to wait for the stack.
    """
    slave = replace(mcontrol(), configuration=b"\x13\x21", inputs=4)
    boot(rig, [slave], baud)
    phase, bits = random.Random(polls), []
    for number in range(polls):
        ask(rig, slave.request(slave.commands[number % 2][:2]), baud)
        at = rig.now + TSYN_BITS * SECOND / baud + phase.uniform(0, 6 * MS)
        ended_at, reply = rig.exchange(slave.diagnose(), at=at)
        if reply is None or not _is_intact(reply):
            raise AssertionError(f"the diagnosis was {reply}; {rig.printed!r}")
        bits.append((reply.first_bit_at - ended_at) * baud / SECOND)
        rig.wait(15 * MS)
    return bits


def reply_path_bytes(rig: Rig, rounds: int) -> int:
    """Heap taken while every service is answered, with the main loop stopped."""
    slave, baud = mcontrol(), 93750
    boot(rig, [slave], baud)
    rig.interrupt()
    rig.begin(_WITHOUT_MAIN_LOOP)
    rig.run_until(lambda: b"watching" in rig.printed)
    for _ in range(rounds):
        for request in (*map(slave.request, slave.commands), *slave.services()):
            if ask(rig, request, baud) is None:
                raise AssertionError(f"no reply to {request.hex()}")
    rig.type(b"x")
    return int(rig.finish().split()[-1])


def _is_intact(reply: Transmission) -> bool:
    body = reply.data[4 if reply.data[0] == 0x68 else 1 : -2]
    whole = reply.data == b"\xe5" or reply.data == telegram(*body[:3], data=body[3:])
    return whole and not reply.errors
