"""GE MM200, by the PROFIBUS chapter of its Communications Guide."""

import pytest

pytestmark = pytest.mark.needs("mm200", "profibus")

IA, MOTOR_LOAD = 60, 86


def test_its_diagnosis_has_49_more_bytes(master):
    extension = master.diagnosis().extension
    assert (len(extension), extension[0]) == (49, 49)


def test_it_starts_trips_and_is_reset(bench, device, plant):
    device.start()
    bench.wait_until(lambda: device.state in ("starting", "running"))
    bench.advance(10)
    inputs = device.exchange()
    assert int.from_bytes(inputs[IA : IA + 4]) == round(8 * plant.flc)
    assert (len(inputs), int.from_bytes(inputs[MOTOR_LOAD : MOTOR_LOAD + 2])) == (240, 80)
    device.master.diagnosis()
    plant.fault("overload")
    bench.advance(600)
    assert (device.trip, device.current, device.master.has_news) == ("overload", 0, True)
    assert "extended" in device.master.diagnosis().flags
    assert device.trip_status_1
    plant.clear_faults()
    device.operate("lockout_reset")
    bench.wait_until(lambda: device.state == "ready")
    assert bench.record.commands() == ["start_a", "lockout_reset"]
