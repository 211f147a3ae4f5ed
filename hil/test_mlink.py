"""ABB MLink, by its interface manual for PROFINET IO. Slots 1 and 2 have to be NrDol starters."""

import struct

import pytest

pytestmark = pytest.mark.needs("mlink")

OFF, RUN, AUTO, RESET, FAULT = 0x02, 0x04, 0x20, 0x40, 0x40
SOFT_LOCAL, RESET_POSSIBLE, READY, LIFE = 0x04, 0x10, 0x40, 0x80
IM0, IM3, IM5 = 0xAFF0, 0xAFF3, 0xAFF5
INVALID_INDEX, OUT_OF_ARS = 0xDE80B000, 0xDB814004


def command(device, first, second=0, slot=1):
    return tuple(device.exchange(slot, 1, bytes((first, second))))


def test_it_identifies_itself(device, refused):
    assert struct.unpack(">HH2xH50xH", device.read(IM0)) == (0x0020, 56, 0x001A, 0x001E)
    assert device.read(IM3)[6:] == b"ABB MNS iS MLink Profinet IO Device".ljust(54)
    with refused(INVALID_INDEX):
        device.read(IM5)


@pytest.mark.needs("writes")
def test_commands_need_auto_mode_and_off_has_priority(device):
    assert command(device, RUN, SOFT_LOCAL) == (OFF, LIFE | READY)
    assert command(device, AUTO | RUN, SOFT_LOCAL) == (AUTO | RUN, LIFE)
    assert command(device, AUTO | RUN | OFF) == (AUTO | OFF, LIFE | READY)


def test_hardware_local_has_priority_over_auto_mode(device, plant):
    plant.motor(1).hardware_local = True
    assert command(device, AUTO | RUN)[0] == OFF


def test_it_starts_trips_and_is_reset(bench, device, plant):
    motor = device.motor(1)
    motor.start()
    bench.advance(10)
    assert (motor.state, motor.current_percent) == ("running", 80)
    plant.motor(1).fault("stall")
    bench.advance(5)
    assert tuple(device.exchange(1)) == (FAULT | AUTO | OFF, LIFE | RESET_POSSIBLE)
    plant.clear_faults()
    motor.reset()
    assert motor.state == "ready"

    def trips():
        return [(e.description, e.appears, e.severity) for e in device.events() if e.id == 2001]

    bench.wait_until(lambda: len(trips()) == 2)
    assert trips() == [("TRIP: Stall Protection", True, 5), ("TRIP: Stall Protection", False, 5)]


def test_failsafe_is_only_for_the_lost_controllers_starters(bench, device, plant):
    other = device.another()
    other.connect([2])
    device.connect([1], watchdog_ms=4000)
    assert command(other, AUTO | RUN, slot=2)[0] == command(device, AUTO | RUN)[0] == AUTO | RUN
    device.vanish()
    bench.wait_until(lambda: plant.motor(1).failsafe_active)
    assert (plant.motor(1).state, other.exchange(2)[0]) == ("ready", AUTO | RUN)


@pytest.mark.needs("writes")
def test_a_fifth_controller_is_refused(device, refused):
    for _ in range(4):
        device.another().connect([])
    with refused(OUT_OF_ARS):
        device.connect([])


def test_alone_it_is_primary(device, plant):
    if plant.redundancy_error or not plant.primary:
        pytest.skip("it is one of a pair")
    assert device.exchange(0, 2) == b"\x01"


def test_malformed_frames_are_counted_and_service_goes_on(bench, device, plant, bus_unit):
    assert command(device, AUTO | RUN)[0] == AUTO | RUN
    header = bytes.fromhex(plant.mac.replace(":", "")) + device.controller.mac
    payloads = (
        "8892 fefd 0400 00000001 0000 0fff",
        "8892 fc01 0001 0003 1111 ffff fffe 0fff",
        "0800 4500 0fff 0000 0000 4011",
    )
    before = bench.control.value(bus_unit.bus, "bad_frames")
    for payload in payloads:
        device.controller.network.send((header + bytes.fromhex(payload)).ljust(60, b"\0"))
    assert command(device, AUTO | OFF)[0] == AUTO | OFF
    assert bench.control.value(bus_unit.bus, "bad_frames") == before + len(payloads)
