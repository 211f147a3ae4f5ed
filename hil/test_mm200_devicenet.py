"""GE MM200 on DeviceNet, by its communications guide and the predefined connection set."""

import struct

import pytest

import mccsim

pytestmark = pytest.mark.needs("mm200", "devicenet", "writes")

IDENTITY, DEVICENET, CONNECTION, ANALOG, CONTROL = 0x01, 0x03, 0x05, 0xB0, 0xB1
RESET, START_A = b"\1", b"\4"
TRIP, CONTACTOR_A = 0x02, 0x10
TIMED_OUT = b"\4"


@pytest.fixture
def line(bench, bus_unit):
    return bench.can_line(bus_unit.bus)


@pytest.fixture
def master(line, bus_unit):
    master = mccsim.DeviceNetMaster(line, bus_unit.address)
    master.connect()
    yield master
    master.release()


def test_it_says_what_it_is(master):
    numbers = [master.get(IDENTITY, 1, attribute) for attribute in (1, 2, 3)]
    assert numbers == [struct.pack("<H", number) for number in (928, 12, 0x4D39)]
    assert master.get(IDENTITY, 1, 7) == b"\x1cMM200 MOTOR MANAGEMENT RELAY"


def test_it_defends_its_mac_id(master, line, bus_unit):
    identifier = 0x407 + 8 * bus_unit.address
    line.send(identifier, bytes.fromhex("00 01 00 01 02 03 04"))
    answers = (data for heard, data in iter(line.receive, None) if heard == identifier)
    assert next(answers)[:3] == bytes.fromhex("80 a0 03")


def test_a_poll_has_38_bytes_and_all_the_values_have_211(master):
    assert (len(master.poll()), len(master.poll(b""))) == (38, 38)
    parts = [master.get(ANALOG, 1, attribute) for attribute in range(1, 0x19)]
    assert len(master.get(ANALOG, 1, 0x19)) == len(b"".join(parts)) == 211


def test_what_it_lacks_is_refused(master, refused):
    with refused(0x14):
        master.get(IDENTITY, 1, 0x63)
    with refused(0x16):
        master.get(0x70, 1, 1)
    with refused(0x08):
        master.get(CONTROL, 1, 1)


def test_a_second_master_is_refused(master, line, bus_unit, refused):
    other = next(mac for mac in (7, 8) if mac != bus_unit.address)
    with refused(0x0C):
        mccsim.DeviceNetMaster(line, bus_unit.address, other).allocate(1)
    assert master.get(DEVICENET, 1, 5) == bytes((3, master.own_address))


def test_the_polled_connection_times_out(bench, master):
    master.connect(poll_ms=10)
    bench.wait_until(lambda: master.get(CONNECTION, 4, 1) == TIMED_OUT)


def test_frames_that_are_cut_short_are_dropped(master, line, bus_unit):
    for message in (4, 5, 6, 7):
        line.send(0x400 + 8 * bus_unit.address + message, b"\x41")
    assert len(master.poll()) == 38


def test_it_starts_trips_and_is_reset(bench, master, plant):
    master.set(CONTROL, 1, 1, START_A)
    bench.wait_until(lambda: master.poll()[0] & CONTACTOR_A)
    bench.advance(10)
    assert struct.unpack_from("<BHHHL", master.poll())[1::3] == (80, round(8 * plant.flc))
    plant.fault("stall")
    bench.advance(60)
    assert master.poll()[0] & (TRIP | CONTACTOR_A) == TRIP
    plant.clear_faults()
    bench.advance(24 * 3600)
    master.set(CONTROL, 1, 1, RESET)
    bench.wait_until(lambda: not master.poll()[0] & TRIP)
    assert bench.record.commands() == ["start_a", "reset"]


def test_every_poll_is_answered(bench, master):
    assert {len(master.poll()) for _ in range(200)} == {38}
    assert all(frame.intact for frame in bench.record.frames())
