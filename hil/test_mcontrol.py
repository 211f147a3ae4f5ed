"""ABB MControl, by its interface manual for PROFIBUS Direct."""

import struct

import pytest

pytestmark = pytest.mark.needs("mcontrol", "writes")

IDENT = 0x0C43
RUNS, OFF, AUTO = 0x04, 0x02, 0x20
START, ACTIVATE_FAILSAFE, FAILSAFE = 0x04, 0x80, 0x80


@pytest.mark.parametrize(
    ("configuration", "inputs", "outputs"),
    [("13 21", 4, 2), ("13 23", 4, 4), ("13 2C", 4, 13), ("40 7F 40 79 2C", 244, 13)],
)
def test_each_profile(master, configuration, inputs, outputs):
    master.connect(IDENT, bytes.fromhex(configuration))
    assert len(master.exchange(bytes(outputs))) == inputs


def test_it_has_neither_sync_nor_freeze(master, refused):
    for mode in ("sync", "freeze"):
        with refused(0x10):
            master.connect(IDENT, b"\x13\x21", **{mode: True})


def test_it_starts_trips_and_is_reset(bench, device, plant):
    plant.starter_type = "nr_dol"
    device.start()
    bench.wait_until(lambda: device.state == "running")
    bench.advance(10)
    assert struct.unpack_from(">f", device.exchange(), 12)[0] == pytest.approx(0.8 * plant.flc)
    assert (device.access, device.percent_l1, device.time_to_trip) == ("fieldbus", 80, None)
    plant.fault("stall")
    bench.advance(5)
    assert (device.exchange()[175], device.trip, device.current) == (2, "stall", 0)
    plant.clear_faults()
    device.reset()
    bench.wait_until(lambda: device.state == "ready")
    assert bench.record.commands() == ["auto", "start_cw", "reset"]


def test_failsafe_stops_it_when_the_master_goes(bench, master, plant):
    plant.starter_type, plant.failsafe = "nr_dol", "stop"
    master.connect(IDENT, b"\x13\x21")
    order = bytes((AUTO | START, ACTIVATE_FAILSAFE))
    bench.wait_until(lambda: master.exchange(order)[0] == AUTO | RUNS)
    master.connect(IDENT, b"\x13\x21")
    inputs = master.exchange(bytes(2))
    assert (inputs[0], inputs[1] & FAILSAFE, plant.state) == (OFF, FAILSAFE, "ready")
