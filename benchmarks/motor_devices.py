"""The two large benches: eight MM200 relays, and a gateway with 128 motors."""

import random
import struct
import tempfile
from itertools import cycle, pairwise
from pathlib import Path

from benchmarks.benches import ask, bus, rtu
from benchmarks.resources import Load
from benchmarks.timing import LONG_WRITE, t35
from mccsim.bench.resolve import resolve
from mccsim.boards.emulator.rig import MS, SECOND, US, Rig
from mccsim.config.plan import Bus
from mccsim.control.hub import encode

RELAYS = 8
MOTORS = 128

_POLLS_BETWEEN_SWITCHINGS = 100

Poll = tuple[bytes, bytes | int]


def _request(unit: int, function: int, address: int, value: int) -> bytes:
    return struct.pack(">BBHH", unit, function, address, value)


def _read(unit: int, function: int, address: int, count: int) -> Poll:
    size = (count + 7) // 8 if function == 2 else 2 * count
    return _request(unit, function, address, count), 3 + size


def _write(unit: int, address: int, values: list[int]) -> Poll:
    reply = _request(unit, 16, address, len(values))
    return reply + struct.pack(f">B{len(values)}H", 2 * len(values), *values), reply


def _echoed(request: bytes) -> Poll:
    return request, request


class MotorBench:
    """Also a master for `timing.measure`, whose polls are the device's slowest."""

    title: str
    swinging: tuple[str, str, tuple[float, float]]  # a unit, its load signal and two values

    def __init__(self) -> None:
        self._random = random.Random(1)

    def buses(self, baud: int) -> list[Bus]:
        raise NotImplementedError

    def start(self, rig: Rig) -> None:
        raise NotImplementedError

    def running(self, rig: Rig) -> bool:
        """Whether the bus shows every motor running at its load."""
        raise NotImplementedError

    def stop(self, rig: Rig) -> None:
        raise NotImplementedError

    def poll(self, number: int) -> Poll:
        raise NotImplementedError

    def long_values(self, rig: Rig) -> tuple[bytes, ...]:
        """32-bit values from one read, which each of the swinging loads sets in both halves."""
        raise NotImplementedError

    def run_up(self, rig: Rig, baud: int) -> None:
        rig.boot(self.buses(baud))
        self.start(rig)
        deadline = rig.now + 30 * SECOND
        while not self.running(rig):
            if rig.now > deadline:
                raise AssertionError(f"{self.title}: the motors did not start")
            rig.wait(SECOND / 2)

    def load(self, rig: Rig, seconds: float) -> Load:
        """While it is polled without a break."""
        first, began = rig.request("info")["rounds"], rig.now
        while rig.now < began + seconds * SECOND:
            if not self.running(rig):
                raise AssertionError(f"{self.title}: a motor has stopped")
        info = rig.request("info")
        return Load((info["rounds"] - first) * SECOND / (rig.now - began), info["heap_free"])

    def switching(self, rig: Rig, baud: int, polls: int) -> list[float]:
        """Reply times in us after t3.5, while every motor is stopped and started again and again.

        That is when the main loop goes deepest, and leaves the interrupt the least stack.
        """
        late = []
        for number in range(polls):
            if number % _POLLS_BETWEEN_SWITCHINGS == 0:
                (self.start if number // _POLLS_BETWEEN_SWITCHINGS % 2 else self.stop)(rig)
            at = rig.now + t35(baud) + self._random.uniform(0, MS)
            ended_at, reply = rig.exchange(rtu(_request(1, 3, 0, 1)), at=at)
            if reply is None:
                raise AssertionError(f"{self.title}: a read got no reply; {rig.printed!r}")
            late.append((reply.first_bit_at - ended_at - t35(baud)) / US)
        return late

    def swing(self, rig: Rig, polls: int) -> tuple[int, int]:
        """Poll while a load flips as fast as it can. Counts changed readings, and torn ones."""
        unit, signal, loads = self.swinging
        whole = []
        for load in loads:
            rig.request("set", unit=unit, signal=signal, value=load)
            whole.append(self.long_values(rig))
        if any(a[:2] == b[:2] or a[2:] == b[2:] for a, b in zip(*whole, strict=True)):
            raise AssertionError(f"{whole} would hide a tear")
        flips = cycle(loads)
        readings = []
        for _ in range(polls):
            if b"value" in rig.printed:
                rig.printed = b""
                rig.type(
                    encode({"op": "set", "unit": unit, "signal": signal, "value": next(flips)})
                )
            rig.wait(self._random.uniform(2, 3) * MS)
            readings.append(self.long_values(rig))
        return sum(a != b for a, b in pairwise(readings)), sum(r not in whole for r in readings)


class Relays(MotorBench):
    title = f"{RELAYS} MM200s"
    swinging = ("1", "load", (0.8, 7.0))

    def buses(self, baud: int) -> list[Bus]:
        # The first motor is so large that its current passes 65,535 tenths of an ampere.
        first = "mm200@1,flc=1000,overload_curve=15"
        others = (f"mm200@{address}" for address in range(2, RELAYS + 1))
        return resolve([bus(first, *others, baud=baud, parity="even")])

    def start(self, rig: Rig) -> None:
        for unit in range(1, RELAYS + 1):
            ask(rig, _request(unit, 5, 4, 0xFF00))

    def stop(self, rig: Rig) -> None:
        for unit in range(1, RELAYS + 1):
            ask(rig, _request(unit, 5, 3, 0xFF00))

    def running(self, rig: Rig) -> bool:
        loads = [ask(rig, _request(unit, 4, 0x014F, 1))[3:] for unit in range(1, RELAYS + 1)]
        return loads == [(80).to_bytes(2)] * RELAYS

    def poll(self, number: int) -> Poll:
        dice = self._random
        unit = dice.randint(1, RELAYS)
        references = [dice.choice((30001, 40001)) + dice.randrange(1588) for _ in range(LONG_WRITE)]
        polls = (
            _echoed(_request(unit, 6, 0x02C0, dice.randint(1, 1000))),
            _write(unit, 0x020B + dice.randrange(65), references),
            _read(unit, 4, 0x020B, 125),  # the whole user map
            _read(unit, 4, 0x0100, 125),
            _read(unit, 3, dice.randrange(1400), 125),
            _read(unit, 4, dice.randrange(2000), dice.randint(1, 125)),
            _echoed(_request(unit, 5, 4, 0xFF00)),
            (bytes([unit, 7]), 3),
        )
        return polls[number % len(polls)]

    def long_values(self, rig: Rig) -> tuple[bytes, ...]:
        return struct.unpack("4s" * 4, ask(rig, _request(1, 4, 0x0147, 8))[3:])


class Gateway(MotorBench):
    title = f"Gateway, {MOTORS} motors"

    def buses(self, baud: int) -> list[Bus]:
        return resolve([bus(f"mns-gateway@1,motors={MOTORS}", baud=baud)])

    def start(self, rig: Rig) -> None:
        self._command_all(rig, 0x0024)  # remote, then start

    def stop(self, rig: Rig) -> None:
        self._command_all(rig, 0x0022)

    def _command_all(self, rig: Rig, bits: int) -> None:
        for first in (0, MOTORS // 2):
            ask(rig, _write(1, 5000 + first, [bits] * (MOTORS // 2))[0])

    def running(self, rig: Rig) -> bool:
        reads = [ask(rig, _request(1, 3, 4 * first, 64))[3:] for first in range(0, MOTORS, 16)]
        return struct.unpack(f">{4 * MOTORS}H", b"".join(reads))[::4] == (80,) * MOTORS

    def poll(self, number: int) -> Poll:
        dice = self._random
        commands = [dice.choice((0, 0x0202)) for _ in range(LONG_WRITE)]
        polls = (
            _echoed(_request(1, 6, 3000 + dice.randrange(MOTORS), 0x0202)),
            _write(1, 3000 + dice.randrange(MOTORS - LONG_WRITE), commands),
            _read(1, 2, 1000 + dice.randrange(600), 2000),
            _read(1, 3, dice.randrange(400), 125),
            _read(1, 4, 1000, 125),
            _read(1, 3, dice.randrange(9000), dice.randint(1, 125)),
        )
        return polls[number % len(polls)]


class FloatGateway(Gateway):
    """The default map has no 32-bit value, so this one has three for each motor."""

    title = "Gateway with floats"
    swinging = ("1", "motor1.load", (0.8, 0.937))

    def buses(self, baud: int) -> list[Bus]:
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch, "floats.csv")
            path.write_text(
                "reference,signal,motor,stride,type,words\n"
                "30001,current,all,6,f32,big\n"
                "30003,current,all,6,f32,little\n"
                "30005,thermal,all,6,f32,big\n"
                "40001,current_percent,all,4,,\n"
                "45001,bit_commands,all,,,\n"
            )
            return resolve([bus(f"mns-gateway@1,flc=33.3,data_map={path}", baud=baud)])

    def long_values(self, rig: Rig) -> tuple[bytes, ...]:
        return struct.unpack("4s4s", ask(rig, _request(1, 4, 0, 4))[3:])
