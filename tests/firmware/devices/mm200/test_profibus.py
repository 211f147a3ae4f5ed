"""The relay's PROFIBUS port, by the guide's tables."""

import pytest

from benchmarks.benches import bus
from tests.support.frames import hex_, rtu
from tests.support.profibus import RELAY, RELAY_MODULE, Master

RESET, LOCKOUT_RESET, STOP, START_A, START_B = 1, 2, 4, 8, 16
# Offset: bytes, and the Modbus reference of the same value.
INPUTS = {
    0: (2, 30305), 2: (2, 30306), 4: (2, 30307), 6: (4, 30308), 10: (2, 30270), 28: (2, 30467),
    30: (4, 30468), 34: (2, 30470), 36: (2, 30257), 40: (4, 30259), 60: (4, 30328), 64: (4, 30330),
    68: (4, 30332), 78: (4, 30334), 82: (4, 30338), 86: (2, 30336), 88: (2, 30337), 180: (2, 30186),
    190: (4, 30192), 194: (4, 30194), 198: (4, 30196), 202: (2, 30201), 204: (2, 30202),
    206: (4, 30203),
}  # fmt: skip
DIAGNOSIS = {
    11: (4, 30964), 15: (4, 30966), 23: (4, 30956), 27: (4, 30958), 47: (4, 30980), 51: (4, 30982),
}  # fmt: skip


def outputs(first, second=0):
    return bytes((first, second)) + bytes(238)


@pytest.fixture
def both(virtual):
    """A relay at 1 on Modbus, and at 5 on PROFIBUS."""

    def connect(keys="", **options):
        port = bus("mm200@5,protocol=profibus,same_as=relay")
        bench = virtual(f"mm200@1,name=relay{keys}", more=[port])
        return bench, Master(bench, 5, line=bench.lines[1]).connect(RELAY, RELAY_MODULE, **options)

    return connect


def read(bench, reference, size=2):
    return bench.ask(rtu(f"01 04 {reference - 30001:04X} {size // 2:04X}"))[3:-2]


def image_over_modbus(bench, layout, size):
    image = bytearray(size)
    for offset, (count, reference) in layout.items():
        image[offset : offset + count] = read(bench, reference, count)
    return image


def test_both_ports_show_one_state(both):
    bench, plc = both(",imbalance=5,earth_fault=1")
    plc.exchange(outputs(START_A))
    seen = bytearray(240)
    for signal, value, seconds in (("load", 0.8, 4000), ("load", 2, 5), ("load", 2, 600)):
        bench.set(signal, value, 5)
        bench.advance(seconds)
        inputs = plc.exchange(outputs(0))
        assert inputs == image_over_modbus(bench, INPUTS, 240)
        assert plc.diagnosis()[7:] == image_over_modbus(bench, DIAGNOSIS, 55)[7:]
        seen = bytes(a | b for a, b in zip(seen, inputs, strict=True))
    assert all(any(seen[offset : offset + count]) for offset, (count, _) in INPUTS.items())
    plc.exchange(outputs(LOCKOUT_RESET))
    bench.set("thermal", 0)
    bench.ask(rtu("01 05 0004 FF00"))
    assert plc.exchange(outputs(0))[1] & 0x10


@pytest.mark.parametrize("byte", [0, 1])
def test_a_command_runs_on_its_rising_edge(virtual, byte):
    bench = virtual("mm200,protocol=profibus,starter_type=reversing,transfer_time=0")
    plc = Master(bench, 125).connect(RELAY, RELAY_MODULE)

    def contactors(bits):
        return plc.settled(outputs(*(0, bits)[1 - byte :]))[1] >> 4 & 3

    steps = (START_A, START_A | STOP, START_A, 0, START_B, 0, STOP | START_A, STOP, STOP | START_A)
    assert list(map(contactors, steps)) == [1, 0, 0, 0, 2, 2, 0, 0, 1]


def test_a_trip_is_announced_until_its_diagnosis_is_read(both):
    bench, plc = both(",thermistor_trip=on")
    assert plc.diagnosis()[:7] == hex_("00 04 00 02 30 05 31")
    assert (plc.exchange(outputs(0))[1] & 2, plc.control) == (0, 0x08)
    bench.set("thermistor", True)
    bench.advance(5)
    Master(bench, 5, address=1, line=bench.lines[1]).diagnosis()
    assert (plc.exchange(outputs(0))[1] & 2, plc.control) == (2, 0x0A)
    diagnosis = plc.diagnosis()
    assert (len(diagnosis), diagnosis[0], any(diagnosis[11:19])) == (55, 0x08, True)
    assert (plc.exchange(outputs(0))[1] & 2, plc.control) == (2, 0x08)
    bench.set("thermistor", False)
    assert (plc.settled(outputs(RESET))[1] & 2, plc.control) == (0, 0x0A)
    assert plc.diagnosis()[0] == 0


@pytest.mark.parametrize(("watched", "state"), [("fieldbus", "tripped"), ("off", "running")])
def test_losing_the_master_is_a_communication_failure(both, watched, state):
    trip = ",comms_ok_evaluation=fieldbus,comm_failure_trip=5" * (watched != "off")
    bench, plc = both(trip, watchdog_ms=2000)
    for _ in range(6):
        plc.exchange(outputs(START_A))
        bench.pause(1000)
    assert (bench.get("state"), read(bench, 31380)) == ("running", b"\0\1")
    bench.pause(3800)
    assert (bench.get("state"), read(bench, 31380)) == ("running", b"\0\0")
    bench.pause(400)
    assert bench.get("state") == state


def test_on_its_own_it_does_not_wait_for_a_modbus_master(virtual):
    bench = virtual("mm200@1,protocol=profibus,comm_failure_trip=5")
    plc = Master(bench, 1).connect(RELAY, RELAY_MODULE)
    for _ in range(8):
        plc.settled(outputs(0), 1000)
    assert bench.get("state") == "ready"


def test_comms_security_guards_this_port_too(both):
    bench, plc = both(",comms_security=on,passcode_1=11111,passcode_2=22222")
    plc.exchange(outputs(START_A))
    assert bench.get("state") == "ready"


@pytest.mark.parametrize("unit", [1, 5])
def test_a_new_address_holds_after_a_power_cycle_from_either_side(both, unit):
    bench, plc = both()
    assert bench.ask(rtu("01 03 00BF 0001"))[3:5] == b"\0\5"
    bench.ask(rtu("01 06 00BF 0009"))
    assert plc.exchange(outputs(0))
    bench.request("power", unit=unit, value="off")
    assert (plc.send(plc.frame(outputs(0))), read(bench, 30305)) == (b"", b"")
    bench.request("power", unit=unit, value="on")
    assert read(bench, 30305)
    plc.station = 9
    assert plc.diagnosis()[:4] == hex_("02 05 00 FF")


@pytest.mark.parametrize(("rate", "heard"), [("19200bps", True), ("9600bps", False)])
def test_a_fixed_rate_has_to_be_the_lines(virtual, rate, heard):
    bench = virtual(f"mm200@5,protocol=profibus,profibus_baud_rate={rate}")
    assert bool(bench.ask(hex_("10 05 02 49 50 16"))) == heard
    assert bool(bench.request("info")["warnings"]) != heard
