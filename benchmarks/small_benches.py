"""Reply times of the other devices in the manual, with requests that start and stop them."""

import random
from dataclasses import dataclass
from pathlib import Path

from benchmarks import timing
from benchmarks.benches import STARTERS, bus, fragment
from mccsim.bench.resolve import resolve
from mccsim.boards.emulator.rig import US, Rig

_DRIVE = Path(__file__).parents[1] / "examples" / "drive.csv"
_MCD_BAUD = 19200  # the highest that these devices have
_MCD_CODES = ("B10", "C22", "D10", "B12", "D12", "B14", "C18")


@dataclass(frozen=True)
class ModbusBench:
    """Also a master for `timing.measure`. A request's reply is itself, or has the given length."""

    title: str
    spec: str
    baud: int
    requests: tuple[tuple[str, int | None], ...]

    def poll(self, number: int) -> tuple[bytes, bytes | int]:
        text, reply_length = self.requests[number % len(self.requests)]
        request = bytes.fromhex(text)
        return request, reply_length or request

    def measure(self, rig: Rig, polls: int) -> timing.Timing:
        rig.boot(resolve([bus(self.spec, baud=self.baud)]))
        return timing.measure(rig, self.baud, polls, self)


MODBUS_BENCHES = (
    ModbusBench(
        "A map with a motor",
        f"{_DRIVE}@1",
        115200,
        (("01 06 0000 0001", None), ("01 04 0000 0007", 17), ("01 06 0000 0000", None)),
    ),
    ModbusBench(
        "An MM200 with security",
        "mm200@1,comms_security=on,passcode_2=55556",
        115200,
        (("01 10 0080 0002 04 0005 0004", 6), ("01 05 0003 FF00", None), ("01 06 02C0 0007", None)),
    ),
    ModbusBench(
        "A Remote Operator",
        "mcd-remote@1,protocol=modbus",
        _MCD_BAUD,
        (("01 06 0001 0001", None), ("01 03 0002 0004", 11), ("01 06 0001 0002", None)),
    ),
)


def starters_late_us(rig: Rig, polls: int) -> list[float]:
    """A garbage collection is set off as each fragment ends."""
    rig.boot(resolve([bus(f"mcd3000@1-{STARTERS}", baud=_MCD_BAUD)]))
    phase, silence = random.Random(polls), timing.t35(_MCD_BAUD)
    collection = timing.collection_time(rig)
    late = []
    for number in range(polls // 2):
        address, code = 1 + number % STARTERS, _MCD_CODES[number % len(_MCD_CODES)]
        for request in (fragment(4, f"{address:02}", 5), fragment(2, code)):
            ended_at, _ = timing.exchange_during_collection(rig, request, collection, phase, 0)
            if [reply.data[0] in (2, 6) for reply in rig.transmissions] != [True]:
                raise AssertionError(f"{request.hex()} got {rig.transmissions}")
            late.append((rig.transmissions[0].first_bit_at - ended_at - silence) / US)
    return late
