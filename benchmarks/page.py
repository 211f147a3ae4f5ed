"""python -m benchmarks.page [POLLS]: what an open page of `mccsim demo` costs an RP2040."""

import random
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import count
from os import cpu_count
from typing import Any

from benchmarks import timing
from benchmarks.benches import MCD_BUS, STARTERS, bench, fragment, rtu
from benchmarks.motor_devices import Gateway, MotorBench, Relays
from mccsim.control.controller import Controller
from mccsim.control.hub import decode, encode
from mccsim.demo.desk import Desk
from mccsim.demo.views import Views
from mccsim.demo.watch import Watch
from mccsim.emulator.rig import MS, SECOND, US, Rig
from mccsim.errors import MccsimError, UsageError

Poll = Callable[[], float]  # makes one exchange, and gives how late its reply began, in µs

TOLERANCE_US = 5  # by which the slowest of two runs may differ by chance

_MOST_POLLS_A_REQUEST = 1000


class PolledBoard(Controller):
    """A control channel during each of whose requests a master polls without a break."""

    def __init__(self, rig: Rig, poll: Poll) -> None:
        self._rig = rig
        self._poll = poll
        self.late_us: list[float] = []
        self.operations: set[str] = set()

    def request(self, op: str, **fields: object) -> Any:  # noqa: ANN401
        self.operations.add(op)
        self._rig.printed = b""
        self._rig.type(encode({"id": "page", "op": op, **fields}))
        for _ in range(_MOST_POLLS_A_REQUEST):
            self.late_us.append(self._poll())
            for reply in filter(None, map(decode, self._rig.printed.split(b"\n")[:-1])):
                if "error" in reply:
                    raise UsageError(reply["error"])
                if reply.get("id") == "page":
                    return reply["value"]
        raise MccsimError(f"{op} got no reply; the chip printed {self._rig.printed!r}")


@dataclass
class Comparison:
    closed_us: list[float]
    open_us: list[float]
    operations: set[str]  # that the open page used
    frames: int  # in its trace
    heap_free: int


def modbus_polls(rig: Rig, baud: int, master: timing.Master) -> Poll:
    """Timed from t3.5."""
    numbers, phase = count(), random.Random(baud)

    def poll() -> float:
        request, expected = master.poll(next(numbers))
        ended_at, reply = rig.exchange(rtu(request), at=rig.now + phase.uniform(4, 6) * MS)
        if isinstance(expected, int) and reply:  # a live value, of which the length is known
            expected = (request[:2] + reply.data[2:-2]).ljust(expected)[:expected]
        if reply is None or isinstance(expected, int) or reply.data != rtu(expected):
            raise AssertionError(f"{request.hex()} got {reply}")
        return (reply.first_bit_at - ended_at - timing.t35(baud)) / US

    return poll


def mcd_polls(rig: Rig) -> Poll:
    """Timed from the request's end."""
    numbers, phase = count(), random.Random(0)

    def poll() -> float:
        starter, is_read = divmod(next(numbers), 2)
        request = fragment(2, "D10") if is_read else fragment(4, f"{starter % STARTERS + 1:02}", 5)
        ended_at, reply = rig.exchange(request, MCD_BUS, rig.now + phase.uniform(4, 6) * MS)
        if reply is None or len(reply.data) != (8 if is_read else 1):
            raise AssertionError(f"{request.hex()} got {reply}")
        return (reply.first_bit_at - ended_at) / US

    return poll


def compare(rig: Rig, poll: Poll, polls: int) -> Comparison:
    """The demo's own code makes the requests, for a page that shows the last cubicle."""
    closed_us = [poll() for _ in range(polls)]
    board = PolledBoard(rig, poll)
    watch = Watch(None, clock=lambda: rig.now / SECOND)
    watch.attach(board)
    views, key = Views(watch, Desk(watch, {}), {}), list(watch.tracked)[-1]
    attaching = len(board.late_us)
    while len(board.late_us) < attaching + polls:
        views.bench()
        views.trend(key, 30)
        watch.tick()
        views.faults(key)
        views.registers(key, "", 0)
    frames = sum(views.bus(name, errors_only=False)["kept"] for name in watch.traffic)
    heap_free = rig.request("info")["heap_free"]
    return Comparison(closed_us, board.late_us, board.operations, frames, heap_free)


def _of_map(baud: int, polls: int) -> tuple[str, Comparison]:
    with Rig() as rig:
        rig.boot(bench(baud))
        poll = modbus_polls(rig, baud, timing.MapMaster(baud))
        return f"Map, {baud} bit/s", compare(rig, poll, polls)


def _of_starters(polls: int) -> tuple[str, Comparison]:
    with Rig() as rig:
        rig.boot(bench(115200))
        return f"{STARTERS} MCD3000s, 19200 bit/s", compare(rig, mcd_polls(rig), polls)


def _of_motors(motors: MotorBench, baud: int, polls: int) -> tuple[str, Comparison]:
    with Rig() as rig:
        motors.run_up(rig, baud)
        return f"{motors.title}, {baud} bit/s", compare(rig, modbus_polls(rig, baud, motors), polls)


def main(polls: int) -> bool:
    print("Replies of the emulated RP2040, least to most: us after t3.5, or after an MCD request.")
    print(f"{'':36}{'No page':20}{'Page open':20}Heap free with it")
    met = True
    with ThreadPoolExecutor(cpu_count()) as pool:
        jobs = [pool.submit(_of_map, baud, polls) for baud in (19200, 115200)]
        jobs.append(pool.submit(_of_starters, polls))
        jobs += [pool.submit(_of_motors, motors(), 115200, polls) for motors in (Relays, Gateway)]
        for title, seen in (job.result() for job in jobs):
            spans = [f"{min(us):.1f} to {max(us):.1f}" for us in (seen.closed_us, seen.open_us)]
            good = max(seen.open_us) <= max(seen.closed_us) + TOLERANCE_US
            verdict = "met" if good else "MISSED"
            print(f"{title:36}{spans[0]:20}{spans[1]:20}{seen.heap_free:<8}{verdict}", flush=True)
            met = met and good
    return met


if __name__ == "__main__":
    try:
        sys.exit(0 if main(int(sys.argv[1]) if sys.argv[1:] else 300) else 1)
    except MccsimError as error:
        sys.exit(str(error))
