"""Heap and CPU time on the chip."""

from dataclasses import dataclass

from benchmarks.benches import STARTERS, ask_starter, rtu
from mccsim.boards.emulator.rig import SECOND, Rig

# Every function, then each kind of refusal.
_REQUESTS = (
    "01 03 0000 007D", "01 06 0005 0007", "01 10 0000 003C 78" + "0001" * 60,
    "01 16 0004 00F2 0025", "01 17 0003 0006 000E 0001 02 00FF", "01 01 0000 0001",
    "01 02 0000 0001", "01 04 0000 0001", "01 05 0000 FF00", "01 0F 0000 0001 01 01", "01 07",
    "01 08 000B 0000", "01 11", "01 2B 0E 01 00",
    "01 41", "01 03 0000 007E", "01 03 FFFF 0001", "01 06 0005 FFFF", "01 06 03E7 0000",
)  # fmt: skip

# The main loop is left out, so that only interrupts run between the two readings.
_WITHOUT_MAIN_LOOP = """
import gc, sys
from mccfw.ports.rp2 import Rp2Platform
from mccfw.runtime.bench import Bench
import mccfw.construction
bench = Bench("mccfw/bench", Rp2Platform())
bench.start()
def watch(key=bytearray(1), keyboard=sys.stdin.buffer):
    gc.collect()
    gc.disable()
    print("watching")
    before = gc.mem_alloc()
    keyboard.readinto(key)
    return gc.mem_alloc() - before
print(watch())
gc.enable()
bench.close()
bench.dismantle()
"""

_MAP_HEAP = """
import gc, json
from mccfw.devices.base import BusContext
from mccfw.line import Line
from mccfw.ports.rp2 import Rp2Platform
from mccfw.runtime.factory import DeviceFactory
import mccfw.construction
bus = json.load(open("mccfw/bench/bench.json"))["buses"][0]
context = BusContext("modbus", Line(bus["line"]), None)
def used():
    gc.collect()
    return gc.mem_alloc()
def build():
    (device,) = DeviceFactory("mccfw/bench", {}, Rp2Platform()).build(bus["groups"][0], context)
    device.restore([])
    return device
first = build()  # pays for the imports
before = used()
second = build()
print(used() - before)
"""

_CRC_CYCLES = """
import machine, time
from mccfw import kernels
def cycles(crc16=kernels.crc16, frame=bytearray(range(256))):
    began = time.ticks_us()
    for _ in range(100):
        crc16(frame, 0, 256)
    return time.ticks_diff(time.ticks_us(), began) * (machine.freq() / 1e6) / 25600
print(cycles())
"""


def reply_path_bytes(rig: Rig, rounds: int) -> int:
    """Heap taken while both protocols are answered. The rig must be at the prompt."""
    rig.begin(_WITHOUT_MAIN_LOOP)
    rig.run_until(lambda: b"watching" in rig.printed)
    rig.wait(SECOND / 10)
    for number in range(rounds):
        for request in _REQUESTS:
            if rig.exchange(rtu(bytes.fromhex(request)))[1] is None:
                raise AssertionError(f"no reply to {request}")
        for code in ("C22", "D10", "Z99"):
            ask_starter(rig, 1 + number % STARTERS, code)
    rig.type(b"x")
    return int(rig.finish().split()[-1])


def map_bytes(rig: Rig) -> int:
    """Heap held by the first bus's device, with its map. The rig must be at the prompt."""
    return int(rig.execute(_MAP_HEAP))


def crc_cycles_per_byte(rig: Rig) -> float:
    """Over 256-byte frames, calls included. The rig must be at the prompt."""
    return float(rig.execute(_CRC_CYCLES))


@dataclass
class Load:
    steps_per_second: float
    heap_free: int


def starters(rig: Rig, seconds: float, state: int) -> Load:
    """While the starters, all in `state`, are polled without a break."""
    first, began = rig.request("info")["rounds"], rig.now
    polls = 0
    while rig.now < began + seconds * SECOND:
        status = ask_starter(rig, 1 + polls % STARTERS, "C22")
        if int(status[4:5], 16) != state:
            raise AssertionError(f"a starter left state {state}: {status!r}")
        polls += 1
    info = rig.request("info")
    return Load((info["rounds"] - first) * SECOND / (rig.now - began), info["heap_free"])
