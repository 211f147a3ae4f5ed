"""GE MM200, by its Communications Guide."""

import pytest

pytestmark = pytest.mark.needs("mm200", "modbus")

RESET, LOCKOUT_RESET, STOP, START_A, AUTO = 1, 2, 3, 4, 114
LAST_TRIP, MOTOR_STATUS, EXTENDED_STATUS, TIME_TO_TRIP, IA = 30186, 30305, 30306, 30308, 30328
TRIPPED, RUNNING = 1 << 1, 1 << 4


@pytest.fixture
def running(bench, master, plant):
    """A non-reversing starter for 1000 A, so that its currents need both of their words."""
    plant.flc, plant.load = 1000, 0.8
    for reference, value in ((40295, 1), (40298, 10000), (41572, 1)):
        master.write(reference, value)
    for operation in (AUTO, START_A):
        master.write(1 + operation, 1)
    bench.advance(5)
    assert master.read(EXTENDED_STATUS)[0] & RUNNING


def test_the_status_byte_is_the_motor_status(bench, master):
    bench.wait_until(lambda: master.request(b"\x07")[1] == master.read(MOTOR_STATUS)[0])


def test_loopback_and_the_ends_of_the_map(master, refused):
    assert master.request(bytes.fromhex("08 0000 0000")) == bytes.fromhex("08 0000 0000")
    assert len(master.read(32272 - 124, 125) + master.read(41588)) == 126
    for reference in (32273, 41589):
        with refused(2):
            master.read(reference)


@pytest.mark.needs("writes")
def test_a_setpoint_keeps_to_its_range(master, refused):
    (before,) = master.read(40708)
    for curve in (1, 15, before):
        master.write(40708, curve)
        assert master.read(40708) == [curve]
    for curve in (0, 16):
        with refused(3):
            master.write(40708, curve)


@pytest.mark.usefixtures("running")
def test_currents_have_the_high_word_first(master, plant):
    assert master.read(IA, 9) == [0, 8000] * 4 + [80]
    plant.load = 7
    assert master.read(IA, 9) == [1, 70000 - 65536] * 4 + [700]


@pytest.mark.usefixtures("running")
def test_it_stops(bench, master):
    master.write(1 + STOP, 1)
    bench.advance(1)
    assert (master.read(EXTENDED_STATUS)[0] & RUNNING, master.read(IA, 2)) == (0, [0, 0])


@pytest.mark.usefixtures("running")
def test_an_overload_trips_on_the_curve_and_locks_out(bench, master, plant):
    master.write(40708, 15)
    plant.load, plant.thermal = 1.1, 0  # 6250 s, so that the test's own time is lost in it
    assert master.read(TIME_TO_TRIP, 2) == [0, pytest.approx(6250, rel=0.01)]
    bench.advance(6250 * 0.99)
    assert not master.read(MOTOR_STATUS)[0] & TRIPPED
    bench.advance(6250 * 0.02)
    assert master.read(LAST_TRIP) == [0x8042]
    for operation, tripped in ((RESET, TRIPPED), (LOCKOUT_RESET, 0)):
        master.write(40129, [5, operation])
        bench.advance(1)
        assert master.read(MOTOR_STATUS)[0] & TRIPPED == tripped


@pytest.mark.usefixtures("running")
def test_a_jam_and_the_user_map(bench, master, plant):
    master.write(40719, [300, 10])
    master.write(40524, [LAST_TRIP, 30201, 30310])
    plant.fault("stall")
    bench.advance(2)
    assert master.read(30524, 3) == [0x8202, plant.locked_rotor_current, 0]
