"""The reply path under heap_lock, on random input. The RP2040's tests add 31-bit integers."""

import random

import pytest

from benchmarks.benches import bus
from mccfw.runtime.faults import fault
from mccsim.bench.compiler import compile_bench, stream_ports
from mccsim.bench.resolve import resolve
from mccsim.config.plan import Plan
from tests.support.frames import rtu
from tests.support.fuzz import mcd_traffic, modbus_traffic, profibus_traffic
from tests.support.interpreters import run_micropython

SCRIPT = """
import micropython
from mccfw.ports import Platform, Port
from mccfw.runtime.bench import Bench
from mccfw.runtime.operations import Operations

class Counting(Port):
    TIMES_CHARACTERS = TIMED
    replies = 0
    def route(self, receiver, calls):
        self.receiver = receiver
    def is_free(self):
        return True
    def send(self, data, count):
        self.replies += 1

class Bare(Platform):
    def ticks_ms(self):
        return 0
    def open_port(self, index, line, port_config):
        port = Counting()
        port.replies = 0
        return port

def feed(bus, bursts, buffer=bytearray(256)):
    for number, burst in enumerate(bursts):
        buffer[: len(burst)] = burst
        micropython.heap_lock()
        try:
            bus.port.receiver.receive(buffer, len(burst), 2 if number % 97 == 0 else 1)
            if number % 3 == 0:
                bus.port.receiver.timeout()
        finally:
            micropython.heap_unlock()
        bus.context.writes.drain()
        if bus.injector:
            bus.injector.service(0)
    print(bus.port.replies)

bench = Bench(DIRECTORY, Bare())
bench.start()
for request in REQUESTS:
    Operations(bench, Bare()).find(request)(request)
feed(bench.buses[0], BURSTS)
"""

# What random traffic does not reach.
DEEP_REQUESTS = [
    "01 04 0200 007D", "01 06 0206 0007", "01 10 0080 0002 04 0005 0004", "03 06 0457 2B67",
    "03 10 0080 0002 04 0005 0063", "02 10 0BB8 0002 04 2100 0202", "14 06 0FA0 0001",
]  # fmt: skip


@pytest.mark.parametrize("options", [{}, {"echo": True}, {"strict": True}], ids=str)
def test_modbus(tmp_path, field_map, options):
    specs = [f"{field_map}@1", "mcd-remote@20,protocol=modbus"]
    assert replies(tmp_path, specs, options, modbus_traffic(random.Random(1), 3000)) > 500


def test_the_relay_and_a_pair_of_gateways(tmp_path):
    specs = [
        "mm200@1",
        "mm200@3,comms_security=on",
        "mns-gateway@2,name=a,motors=4,crc_exception=on",
        "mns-gateway@20,backup_of=a",
    ]
    bursts = modbus_traffic(random.Random(1), 3000) + [rtu(frame) for frame in DEEP_REQUESTS]
    assert replies(tmp_path, specs, {}, bursts) > 500


def test_mcd(tmp_path):
    specs = ["mcd3000@1", "mcd-remote@2"]
    assert replies(tmp_path, specs, {}, mcd_traffic(random.Random(1), 3000)) > 500


@pytest.mark.parametrize("timed", [True, False])
def test_profibus(tmp_path, timed):
    specs = ["fs1135@3", "mcontrol@8", "mm200@5,protocol=profibus"]
    assert replies(tmp_path, specs, {}, profibus_traffic(random.Random(1), 2000), timed=timed) > 500


@pytest.mark.parametrize(
    ("spec", "traffic"),
    [("mm200@1", modbus_traffic), ("mcd3000@1", mcd_traffic), ("mcontrol@8", profibus_traffic)],
)
def test_with_every_fault_armed_and_the_recorder_on(tmp_path, spec, traffic):
    requests = [{"op": "record", "unit": "bus1", "value": True}]
    for seed, kind in enumerate(fault.ON_REQUESTS + fault.ON_REPLIES):
        value = {"value": 0} if kind in ("delay", "gap") else {}
        chance = {"probability": 0.01 if kind == "reboot" else 0.1, "seed": seed}
        requests.append({"op": "fault", "unit": spec[-1], "kind": kind, **chance, **value})
    assert replies(tmp_path, [spec], {}, traffic(random.Random(1), 3000), requests) > 300


def replies(directory, specs, options, bursts, requests=(), timed=True):
    buses = resolve([bus(*specs, **options)])
    compile_bench(Plan(buses), stream_ports(buses), directory)
    given = {"DIRECTORY": str(directory), "BURSTS": bursts, "REQUESTS": requests, "TIMED": timed}
    source = "".join(f"{name} = {value!r}\n" for name, value in given.items()) + SCRIPT
    return int(run_micropython(source, directory))
