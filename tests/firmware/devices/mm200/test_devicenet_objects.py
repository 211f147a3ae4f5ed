"""The relay's DeviceNet objects, by the guide's tables."""

import struct

import pytest

from benchmarks.benches import bus
from tests.support.devicenet import Master
from tests.support.frames import hex_

RELAY = "mm200@5,protocol=devicenet"
ANALOG_SIZES = [20, 6, 4, 8, 8, 6, 2, 14, 12, 3, 12, 10, 8, 2, 8, 16, 4, 6, 6, 2, 12, 12, 12, 18]
RESET, LOCKOUT_RESET, STOP, START_A, START_B = (f"10 b1 01 01 0{n}" for n in range(1, 6))
OVERLOAD_TRIP = 0x8042


def running(bench):
    master = Master(bench).connect()
    assert master.ask(START_A) == "90"
    bench.advance(30)
    return master


@pytest.mark.parametrize(
    ("path", "value"),
    [
        *((f"{class_} 00 01", "01 00") for class_ in ("01", "03", "64", "a0")),
        ("01 01 02", "0c 00"),
        ("01 01 04", "01 00"),
        ("03 01 01", "05"),
        ("03 01 02", "01"),
        ("03 01 05", "03 01"),
    ],
)
def test_what_is_constant(virtual, path, value):
    assert Master(virtual(RELAY, baud=250000)).connect().get(path) == hex_(value)


@pytest.mark.parametrize(
    ("instance", "values"),
    [
        (1, "03,00,83,2b04,2c04,21,ef00,ef00,0000,01,0000,,0000,,0000"),
        *(
            (n, "03,01,82,c503,2d04,01,2600,2000,0000,00,0600,206424013001,0600,206424013002,0000")
            for n in (2, 4)
        ),
    ],
)
def test_the_connection_objects(virtual, instance, values):
    master = Master(virtual(RELAY)).connect()
    attributes = (*range(1, 10), *range(12, 18))
    assert ",".join(master.get(f"05 0{instance} {a:02x}").hex() for a in attributes) == values


def test_the_motor_data_of_a_running_motor(virtual):
    bench = virtual(RELAY + ",flc=500,input3=on")
    master = running(bench)
    block = master.poll()
    status, load, last_trip, thermal, current, ground = struct.unpack_from("<BHHHLL", block)
    assert (status, load, last_trip, current, ground) == (0x98, 80, 0, 4000, 0)
    assert thermal == round(bench.get("thermal", 5)) > 0
    assert block[23] == bench.get("contact_inputs", 5)["words"][1] & 0xFF
    assert block[23] & 4
    assert block[15:23] + block[24:31] + block[32:] == bytes(21)
    assert master.get("64 01 01") == block
    assert [master.get(f"a0 01 {attribute:02x}") for attribute in range(1, 15)] == [
        *(block, block[:1] + block[23:31], block[:7], b"", block[:1], block[1:3], block[3:5]),
        *(block[5:7], block[7:15], bytes(2), bytes(6), block[23:31], block[31:35], bytes(3)),
    ]


def test_all_the_actual_values_after_a_trip(virtual):
    bench = virtual(RELAY + ",flc=100")
    master = running(bench)
    assert struct.unpack_from("<5L6xHH", master.get("b0 01 19")) == (800,) * 4 + (0, 80, 0)
    bench.set("load", 2, 5)
    while bench.get("state", 5) != "tripped":
        bench.advance(10)
    parts = [master.get(f"b0 01 {attribute:02x}") for attribute in range(1, 0x19)]
    assert list(map(len, parts)) == ANALOG_SIZES
    whole = master.get("b0 01 19")
    assert whole == b"".join(parts)
    starts, cause = struct.unpack_from("<H6xH", whole, 105)
    ia, ib, ic, ig, load = struct.unpack_from("<4LH", whole, 123)
    assert (starts, cause, ib, ic, ig, load) == (1, OVERLOAD_TRIP, ia, ia, 0, 100 * round(ia / 10))
    assert ia > 1000
    assert struct.unpack_from("<LL", whole, 173) == (0, 1 << 1 | 1)  # and "any trip"
    assert struct.unpack_from("<H", whole, 203)[0] > 0  # seconds of lockout
    assert struct.unpack_from("<H", whole, 95)[0] > 0  # the learned acceleration time
    master.ask(RESET)
    assert bench.get("state", 5) == "tripped"
    master.ask(LOCKOUT_RESET)
    assert bench.get("state", 5) == "ready"


def test_each_command_acts_whenever_it_is_written(virtual):
    master = Master(virtual(RELAY + ",starter_type=reversing,transfer_time=0")).connect()
    for command, contactors in ((START_B, 2), (STOP, 0), (START_A, 1), ("10 b1 01 01 00", 1)):
        assert master.ask(command) == "90"
        master.send(ms=500)
        assert master.poll()[0] >> 4 & 3 == contactors


@pytest.mark.parametrize(
    ("body", "error"),
    [
        ("10 b1 01 01 06", "09"),
        ("10 b1 01 02 04", "14"),
        ("10 b1 01 01", "13"),
        ("10 b1 01 01 04 00", "15"),
        ("10 b1 02 01 04", "16"),
        ("10 a0 01 05 00", "08"),
        ("0e a0 01 0f", "14"),
        ("0e b0 01 00", "14"),
        ("0e b0 01 1a", "14"),
        ("10 64 01 01 00", "0e"),
        ("10 64 02 02 00", "13"),
    ],
)
def test_refusals_change_nothing(virtual, body, error):
    master = Master(virtual(RELAY)).connect()
    assert (master.ask(body), master.bench.get("state", 5)) == (f"94 {error} ff", "ready")


@pytest.mark.parametrize("explicit_ms", [0, 1225], ids=["still allocated", "timed out"])
def test_a_silent_master_is_a_communication_failure(virtual, explicit_ms):
    bench = virtual(RELAY + ",comm_failure_trip=5")
    master = Master(bench).connect(explicit_ms, explicit_ms)
    for _ in range(3):
        master.send(ms=4800)
        assert master.poll()[0] & 2 == 0
    master.send(ms=5200)
    assert bench.get("trip", 5) == "comm_failure"


def test_a_new_mac_id_and_rate_apply_after_a_power_cycle(virtual):
    bench = virtual(RELAY)
    master = Master(bench).connect()
    bench.set("devicenet_mac_id", [6], 5)
    bench.set("devicenet_baud_rate", [2], 5)
    assert master.get("03 01 01") == b"\5"
    bench.request("power", unit=5, value="cycle")
    assert {frame[:3] for frame in master.send(ms=10)} == {"437"}
    assert bench.get("baud", "bus1") == 500000


def test_one_relay_on_modbus_and_devicenet(virtual):
    bench = virtual("mm200@1,name=fan", more=[bus(RELAY + ",same_as=fan")])
    assert bench.get("devicenet_status", "fan")["words"] == [0]
    master = Master(bench, bench.lines[1]).connect()
    master.ask(START_A)
    assert bench.get("devicenet_status", "fan")["words"] == [1]
    assert bench.get("state", "fan") == bench.get("state", 5) == "starting"
    bench.request("power", unit="fan", value="cycle")
    assert (bench.get("devicenet_master", 5), bench.get("state", 5)) == (None, "ready")
