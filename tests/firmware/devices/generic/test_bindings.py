"""Rows of a user's map that move, or that command a motor."""

import struct
from pathlib import Path

import pytest

import mccsim
from mccsim.errors import UsageError
from tests.support.frames import rtu
from tests.support.served import PATIENCE, ROOT
from tests.support.virtual import VirtualBench

DRIVE = ROOT / "examples" / "drive.csv"


@pytest.fixture
def device(virtual, write_map):
    def device(*rows, keys=""):
        path = write_map("\n".join(["reference,type,binding", *rows]))
        return virtual(f"{path}@1{keys}")

    return device


def read(bench, layout, function="04"):
    count = struct.calcsize(layout) // 2
    return struct.unpack(layout, bench.ask(rtu(f"01 {function} 0000 {count:04X}"))[3:-2])


def write(bench, *words):
    requests = b"".join(rtu(f"01 06 0000 {word:04X}") for word in words)
    assert bench.ask(requests) == requests


def test_the_example_drive_starts_trips_and_is_reset(runtime):
    with mccsim.Bench.start(f"{DRIVE},flc=50", runtime=runtime, timeout=PATIENCE) as bench:
        drive, plant = bench.device(), bench.plant()
        assert drive.status_word == 0x0001
        drive.control_word = 1
        bench.advance(10)
        assert (drive.status_word, drive.motor_speed) == (0x0404, 1450)
        assert drive.motor_current == pytest.approx(40, rel=1e-3)
        assert 560 <= drive.dc_voltage <= 566
        plant.fault("stall")
        bench.advance(5)
        assert (drive.status_word & 0x0F, drive.fault_code) == (0x08, 0x7121)
        plant.clear_faults()
        drive.control_word = 0x80
        bench.wait_until(lambda: drive.fault_code == 0)


def test_a_ramp_and_a_sine_keep_plant_time(device):
    bench = device("30001,u16,ramp 0 1000 8", "30002,i16,sine(-100; 100; 8)")
    values = []
    for _ in range(5):
        values.append(read(bench, ">Hh"))
        bench.advance(2)
    assert values == [(0, 0), (250, 100), (500, 0), (750, -100), (0, 0)]


def test_noise_fills_its_range_and_is_the_same_in_every_run(device):
    def run():
        bench = device("30001,u16,noise 10 14")
        return [bench.pause(80) or read(bench, ">H")[0] for _ in range(100)]

    assert set(values := run()) == {10, 11, 12, 13, 14}
    assert run() == values


def test_a_value_stops_at_what_its_row_can_hold(device):
    bench = device("30001,u16,flc*1000", "30002,u16,flc*-1", "30003,u32,flc*1e20")
    assert read(bench, ">HHL") == (0xFFFF, 0, 0xFFFFFFFF)


@pytest.mark.parametrize(
    ("order", "wire"),
    [("abcd", "42f6e979"), ("cdab", "e97942f6"), ("badc", "f64279e9"), ("dcba", "79e9f642")],
)
def test_each_order_for_a_binding_a_default_and_a_scenario(virtual, write_map, order, wire):
    path = write_map("ref,name,type,binding,default\n30001,,f32,flc,\n30003,fixed,f32,,123.456")
    steps = '[[scenario]]\nname = "s"\nautostart = true\n[[scenario.step]]\n'
    steps += 'when = "1 fixed > 123"\ndo = "set 1 exception_status 7"'
    bench = virtual(f"{path}@1,order={order},flc=123.456", scenarios=steps)
    bench.pause(200)
    assert (read(bench, "8s")[0].hex(), bench.get("exception_status")) == (2 * wire, 7)


def test_a_pulse_that_is_over_at_once_is_not_lost(device):
    bench = device("40001,,start")
    write(bench, 1, 0)
    assert bench.get("state") == "starting"


@pytest.mark.parametrize(("keys", "shift"), [("", 0), (",order=badc", 8)])
def test_codes_and_a_stop_that_hides_a_start(device, keys, shift):
    bench = device("40001,,6=stop 15=start 31=start_reverse bit5=stop bit6=start", keys=keys)
    for word, state in ((14, "ready"), (15, "starting"), (0x60, "ready"), (31, "waiting")):
        write(bench, word << shift)
        assert bench.get("state") == state


def test_coils_and_discrete_inputs(device):
    bench = device("00001,,", "00002,,run", "10001,,stopped", "10002,,running")
    for coils, inputs in (("02", "02"), ("01", "01")):
        bench.ask(rtu(f"01 0F 0000 0002 01 {coils}"))
        assert bench.ask(rtu("01 02 0000 0002")) == rtu(f"01 02 01 {inputs}")


def test_a_power_cycle_stops_the_motor_and_clears_its_commands(device):
    bench = device("40001,,run", "40002,,running")
    write(bench, 1)
    assert (read(bench, ">HH", "03"), bench.ask(rtu("01 06 0001 0000"))) == (
        (1, 1),
        rtu("01 86 02"),
    )
    bench.request("power", unit=1, value="cycle")
    assert read(bench, ">HH", "03") == (0, 0)


def test_only_rows_without_a_binding_are_stored(tmp_path, write_map):
    spec = str(write_map("ref,binding\n40001,run\n40002,noise 1 999\n40003,")) + "@1"
    (state := Path(tmp_path, "state")).mkdir()
    bench = VirtualBench(tmp_path, spec, state=state)
    bench.ask(rtu("01 06 0002 0007") + rtu("01 06 0000 0001"), 60_000)
    assert bench.request("info")["saves"] == 1
    assert read(VirtualBench(tmp_path, spec, state=state), ">H2xH", "03") == (0, 7)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("30001,,curent", "line 2: binding: 'curent' is not known; did you mean 'current'"),
        ("30001,,start", "needs a coil, or one holding register"),
        ("40001,u32,start", "needs a coil, or one holding register"),
        ("40001,,bit0=start bit1=ready", "split it"),
        ("40001,,ready tripped", "as in bit0=ready"),
        ("40001,,bit16=ready", "from 0 to 15"),
        ("30001,f32,bit0=ready", "need a u16"),
        ("30001,,sine 1 2", "sine LOW HIGH SECONDS"),
        ('30001,,"ramp(1,2,3)"', "with spaces between"),
        ("30001,,ramp 1 2 0", "period is from 0.1"),
        ("30001,,current*1e99", "too large"),
        ("30001,,;", "not known"),
        ("\n".join(f"{40001 + n},,start" for n in range(17)), "at most 16 rows"),
    ],
)
def test_a_mistake_gets_its_cure(device, row, message):
    with pytest.raises(UsageError, match=message):
        device(row)


def test_a_map_without_a_motor_has_none_of_its_keys(device):
    with pytest.raises(UsageError, match="unknown key 'load'"):
        device("30001,,noise 1 2", keys=",load=1")
