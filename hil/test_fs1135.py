"""Danfoss FS-1135, by its user manual."""

import pytest

pytestmark = pytest.mark.needs("fs1135", "writes")

START, RESET, READ_STATUS, READ_TRIP, READ_REVISION = 0xB0, 0xB4, 0xC2, 0xC8, 0xFF
INVALID_COMMAND, NO_REPLY, INVALID_ADDRESS = 2, 3, 4
STATUS, TRIP, CURRENT = 10, 11, 12  # of the first starter


@pytest.fixture
def motor(plant):
    return plant.motor(1) if plant.motors else pytest.skip("its starters are on a subnetwork")


def test_it_gives_its_revision_and_the_result_codes(device, refused):
    assert device.command(READ_REVISION)[:3] == b"030"
    with refused(INVALID_COMMAND):
        device.command(0xB1, 1)
    with refused(INVALID_ADDRESS):
        device.command(READ_STATUS, 24)


def test_a_starter_starts_trips_and_is_reset(bench, device, plant, motor):
    motor.flc = 500
    device.command(START, 1)
    bench.wait_until(lambda: motor.state != "ready")
    bench.advance(10)
    bench.wait_until(
        lambda: device.exchange()[CURRENT : CURRENT + 2] == (400).to_bytes(2, "little")
    )
    motor.fault("thermistor")
    bench.wait_until(lambda: device.exchange()[TRIP] == 3)
    assert device.command(READ_TRIP, 1) == b"0003"
    plant.clear_faults()
    device.command(RESET, 1)
    bench.wait_until(lambda: device.motor(1).state == "ready")
    assert bench.record.commands() == ["motor1.start", "motor1.read_trip", "motor1.reset"]


def test_a_starter_goes_offline_and_comes_back(bench, device, plant, motor, refused):
    bench.wait_until(lambda: 1 in device.online)
    motor.fault("power_loss")
    with refused(NO_REPLY):
        device.command(READ_STATUS, 1)
    inputs = device.exchange()
    assert (inputs[2] & 1, inputs[STATUS : STATUS + 5]) == (0, bytes(5))
    plant.clear_faults()
    bench.wait_until(lambda: device.exchange()[2] & 1)
