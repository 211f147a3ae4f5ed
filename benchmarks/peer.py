"""python -m benchmarks.peer [POLLS]: micropython-modbus beside mccsim, on the same emulated chip.

It is GPL, so it is only run, from the cache folder. Both serve 1000 registers at 115200 bit/s and
get the same requests. Only mccsim has garbage collections forced on it, and starters to step.
"""

import os
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from benchmarks import resources, timing
from benchmarks.benches import REGISTERS, bench, rtu
from benchmarks.report import Row, print_rows
from mccsim.boards.building.compiling import compile_module
from mccsim.boards.emulator import toolchain
from mccsim.boards.emulator.filesystem import with_files
from mccsim.boards.emulator.install import formatted
from mccsim.boards.emulator.rig import MS, SECOND, US, Rig
from mccsim.errors import MccsimError, MissingToolError
from mccsim.system import cache

PEER = "micropython-modbus==2.3.7"
BAUD = 115200
TIGHTER = 300

_SERVER = f"""
import gc
from machine import Pin
from umodbus.serial import ModbusRTU
server = ModbusRTU(1, {BAUD}, parity=0, pins=(Pin(0), Pin(1)), ctrl_pin=2, uart_id=0)
gc.collect()
before = gc.mem_free()
for address in range({REGISTERS}):
    server.add_hreg(address, address)
gc.collect()
print(before - gc.mem_free(), "bytes")
while True:
    server.process()
"""


@dataclass(frozen=True)
class Result:
    seen: timing.Timing
    map_bytes: int


def rows(polls: int = 100) -> list[Row]:
    theirs, ours = _measure_peer(polls), _measure_mccsim(polls)

    def both(figure: str, values: list[float], digits: int) -> Row:
        return f"  {figure}", " / ".join(f"{value:.{digits}f}" for value in values), "", None

    late = [ours.seen.short_us, theirs.seen.short_us]
    release = [max(ours.seen.release_bits), max(theirs.seen.release_bits)]
    ratio = max(late[1]) / max(late[0])
    return [
        (f"mccsim / {PEER.replace('==', ' ')}, {BAUD} bit/s", f"{polls} polls each", "", None),
        both("reads and single writes, median us after t3.5", [*map(statistics.median, late)], 1),
        both("the same, worst", [*map(max, late)], 1),
        both("driver release, worst bits after the stop bit", release, 2),
        both(f"heap for {REGISTERS} registers, bytes", [ours.map_bytes, theirs.map_bytes], 0),
        ("  its worst reply over ours", f"{ratio:.0f}", str(TIGHTER), ratio >= TIGHTER),
    ]


def _measure_mccsim(polls: int) -> Result:
    with Rig() as rig:
        rig.boot(bench(BAUD))
        seen = timing.measure(rig, BAUD, polls, timing.MapMaster(BAUD))
        rig.interrupt()
        return Result(seen, resources.map_bytes(rig))


def _measure_peer(polls: int) -> Result:
    files = {
        f"umodbus/{path.stem}.mpy": compile_module(path.name, path.read_text("utf-8"), "armv6m")
        for path in (cache.directory(PEER, _fetch) / "umodbus").glob("*.py")
    }
    with Rig() as rig:
        rig.power_on(with_files(formatted(rig, toolchain.read_image(None)), files))
        rig.set_line(0, bench(BAUD)[0].line)
        rig.interrupt()
        rig.begin(_SERVER)
        rig.run_until(lambda: b"bytes" in rig.printed or rig.printed.endswith(b"\x04>"))
        if b"Traceback" in rig.printed:
            raise MccsimError(f"{PEER} did not start: {rig.printed!r}")
        map_bytes = int(rig.printed.removeprefix(b"OK").split()[0])
        return Result(_poll(rig, polls), map_bytes)


def _poll(rig: Rig, polls: int) -> timing.Timing:
    master, phase, seen = timing.MapMaster(BAUD), random.Random(polls), timing.Timing()
    for number in range(polls):
        request, expected = master.poll(number)
        rig.wait(timing.t35(BAUD) + phase.uniform(0, MS))
        ended_at, reply = rig.exchange(rtu(request))
        if reply is None or reply.data != rtu(expected):
            raise AssertionError(f"{request.hex()} got {reply} from {PEER}; {rig.printed!r}")
        late = (reply.first_bit_at - ended_at - timing.t35(BAUD)) / US
        (seen.long_write_us if request[1] == 16 else seen.short_us).append(late)
        seen.release_bits.append((reply.released_at - reply.last_stop_ends_at) * BAUD / SECOND)
    return seen


def _fetch(directory: Path) -> None:
    """Its package has no setup.py, so pip unpacks it and then fails. That is far enough."""
    with tempfile.TemporaryDirectory() as scratch:
        options = ["--no-deps", "--no-clean", "--dest", scratch]
        pip = subprocess.run(
            [sys.executable, "-m", "pip", "download", *options, PEER],
            env=os.environ | {"TMPDIR": scratch},
            capture_output=True,
            text=True,
            check=False,
        )
        unpacked = next(Path(scratch).rglob("umodbus"), None)
        if unpacked is None:
            raise MissingToolError(f"`pip download {PEER}` failed:\n{pip.stderr.strip()}")
        shutil.copytree(unpacked, directory / "umodbus")


if __name__ == "__main__":
    try:
        sys.exit(0 if print_rows(rows(*map(int, sys.argv[1:2]))) else 1)
    except MccsimError as error:
        sys.exit(str(error))
