"""The FS-1135, by its manual's sections 2.2 to 4.3."""

import re
from itertools import pairwise

import pytest

from benchmarks.benches import bus
from tests.support import profibus as dp
from tests.support.frames import ACK, NAK, address, code, hex_
from tests.support.profibus import GATEWAY, Master

READY, STARTING, RUNNING, STOPPING, TRIPPED = 0x51, 0x72, 0x53, 0x54, 0x56
RATES = {1: 1200, 2: 2400, 3: 4800, 4: 9600, 5: 19200}
TABLE_18 = {1: 0.5, 2: 0.3, 3: 0.19, 4: 0.13, 5: 0.11}  # seconds for each device


class Plc(Master):
    outputs = bytes(3)

    def go_online(self, starters, parameters="04 02 05", **options):
        self.outputs = bytes(3)
        return self.connect(GATEWAY, "19 22" + " 94" * starters, parameters, **options)

    def inputs(self, ms=0):
        self.bench.pause(ms)
        return self.exchange(self.outputs)

    def block(self, number, ms=600):
        return self.inputs(ms)[5 + 5 * number : 10 + 5 * number]

    def command(self, command, number):
        """The result and its data."""
        self.outputs = bytes((self.outputs[0] ^ 1, command, number))
        self.inputs()
        while (inputs := self.inputs(10))[0] & 2 == self.outputs[0] & 2:
            pass
        self.outputs = bytes((self.outputs[0] ^ 2, command, number))
        self.inputs()
        return inputs[1], inputs[6:10]


@pytest.fixture
def bench(virtual):
    return virtual("fs1135@7,starters=3")


@pytest.fixture
def plc(bench):
    return Plc(bench, 7).go_online(3)


def get(bench, signal):
    return bench.get(signal, 7)


def linked(virtual, *starters, near=None, **far):
    """The gateway's subnetwork is wired to a third bus. Returns what the gateway says there too."""
    more = bus(name="sub", **near or {}), bus(*starters, name="far", **far)
    bench = virtual("fs1135@7,subnetwork=sub", more=more)
    bench.wires.append(bench.lines[1:])
    said, write = [], bench.lines[1].write
    bench.lines[1].write = lambda data: said.append((bench.clock.now, bytes(data))) or write(data)
    return bench, said


def test_the_manuals_reset_example_over_a_second_link(virtual):
    bench, said = linked(virtual, "mcd3000@1-3")
    plc = Plc(bench, 7).go_online(3)
    bench.set("thermistor", True, 3)
    bench.set("thermistor", False, 3)
    inputs = plc.inputs(200)
    assert inputs[20:22] == bytes((TRIPPED, 3))
    assert inputs[2] & 0x04  # 1. it is online
    assert inputs[0] == 0  # 2. both handshake registers are equal
    said.clear()
    assert plc.settled("00 B4 03", 100)[:2] == bytes(2)  # 3. nothing happens yet
    assert code("B14") not in [data for _, data in said]
    inputs = plc.settled("01 B4 03", 10)  # 4.
    assert inputs[:2] == hex_("03 01")  # 5. and 6.
    frames = [data for _, data in said]
    at = frames.index(hex_("02 42 31 34 35 37 03"))
    assert frames[at - 1] == hex_("04 30 33 39 39 05")
    assert frames.count(frames[at]) == 1
    assert plc.settled("03 B4 03", 200)[20:22] == bytes((READY, 255))
    assert bench.get("state", 3) == "ready"


def test_the_read_area_follows_table_14(bench, plc):
    bench.set("motor2.flc", 1000, 7)
    assert plc.command(0xB0, 2) == (1, bytes(4))
    bench.advance(10)
    bench.set("motor2.thermal", 77, 7)
    idle = f"{READY:02X} FF 00 00 00"
    expected = f"03 01 07 00 00 00 00 00 00 00 {idle} {RUNNING:02X} FF 20 03 4D {idle}"
    assert plc.inputs(600) == hex_(expected)


def test_it_takes_23_starters(virtual):
    inputs = Plc(virtual("fs1135@7"), 7).go_online(23).inputs(100)
    assert (len(inputs), inputs[2:6], inputs[120]) == (125, hex_("FF FF 7F 00"), READY)


@pytest.mark.parametrize(
    ("command", "number", "outcome"),
    [
        (0xC2, 1, (1, b"0051")),
        (0xC6, 1, (1, b"0001")),
        (0xC8, 1, (1, b"00FF")),
        (0xD0, 1, (1, b"0000")),
        (0xD2, 1, (1, b"0042")),
        (0xFF, 0, (1, b"0301")),
        (0xB8, 1, (2, bytes(4))),
        (0xB0, 3, (3, bytes(4))),
        (0xB0, 0, (4, bytes(4))),
        (0xB0, 4, (4, bytes(4))),
    ],
)
def test_each_command_and_result(bench, plc, command, number, outcome):
    bench.set("motor1.thermal", 42, 7)
    bench.set("motor3.power_loss", True, 7)
    assert plc.command(command, number) == outcome


@pytest.mark.parametrize(("command", "state"), [(0xB2, "stopping"), (0xB6, "restart_delay")])
def test_stop_and_coast(bench, plc, command, state):
    plc.command(0xB0, 1)
    bench.advance(10)
    plc.command(command, 1)
    assert get(bench, "motor1.state") == state


def test_a_starter_in_remote_acknowledges_and_does_nothing(bench, plc):
    bench.set("motor1.mode", "remote", 7)
    assert (plc.command(0xB0, 1)[0], get(bench, "motor1.state")) == (1, "ready")


def test_a_command_waits_until_the_last_result_is_acknowledged(bench, plc):
    assert plc.settled("01 C2 01", 10)[0] == 3
    assert (plc.settled("00 B0 01", 10)[0], get(bench, "motor1.state")) == (3, "ready")
    assert (plc.settled("FE B0 01", 10)[0], get(bench, "motor1.state")) == (0, "starting")


def test_going_offline_resets_the_handshake(plc):
    plc.command(0xC2, 1)
    plc.set_prm(GATEWAY, status=dp.UNLOCK)
    assert plc.go_online(3).inputs()[:2] == bytes(2)


@pytest.mark.parametrize("user", ["00 02 05", "06 02 05", "04 00 05", "04 04 05", "04 02", ""])
def test_a_bad_parameter_is_refused(bench, user):
    plc = Plc(bench, 7)
    assert get(bench, "profibus_led") == "red_flashing"
    plc.set_prm(GATEWAY, user)
    assert (plc.diagnosis()[0], get(bench, "profibus_led")) == (0x42, "green_red_off")
    plc.go_online(3)
    assert get(bench, "profibus_led") == "green"


@pytest.mark.parametrize("modules", ["94 19 22", "19 22 95", "19 94", "94", "19 22" + " 94" * 24])
def test_a_bad_configuration_is_refused(bench, modules):
    plc = Plc(bench, 7)
    plc.set_prm(GATEWAY, "04 02 05")
    plc.chk_cfg(modules)
    assert (plc.diagnosis()[0], get(bench, "profibus_led")) == (0x06, "green_red_off")


def test_the_ident_number_is_a_setting(virtual):
    plc = Plc(virtual("fs1135@0,ident=0xBEEF,starters=1"), 0)
    assert plc.connect(0xBEEF, "C0 02 09 94", "04 02 05").diagnosis()[4:] == hex_("BE EF")


def test_it_scans_only_once_online_and_each_value_at_its_own_interval(virtual):
    bench, said = linked(virtual, "mcd3000@1")
    bench.pause(1000)
    assert (said, get(bench, "rs485_led")) == ([], "off")
    Plc(bench, 7).go_online(1).inputs(2000)
    assert {data for _, data in said[::2]} == {address(1)}
    scans = b" ".join(data[1:4] for _, data in said[1::2]).split(b"C22")[1:32]
    assert all(b"C18" in scan for scan in scans)
    assert [n for n, scan in enumerate(scans) if b"D10" in scan] == list(range(0, 31, 3))
    assert [n for n, scan in enumerate(scans) if b"D12" in scan] == [0, 10, 20, 30]


def test_an_offline_starter_shows_zeros_and_comes_back(bench, plc):
    assert get(bench, "rs485_led") == "green"
    bench.request("fault", unit=7, kind="motor2.power_loss")
    assert (plc.block(2), plc.inputs()[2], get(bench, "rs485_led")) == (bytes(5), 5, "green_red")
    bench.set("power_loss", True, 7)
    assert (plc.inputs(1000)[2], get(bench, "rs485_led")) == (0, "red_flashing")
    bench.set("power_loss", False, 7)
    assert (plc.block(2, 2000)[:2], plc.inputs()[2]) == (bytes((READY, 255)), 7)


def test_offline_starters_are_tried_in_turn_one_in_five_scans(virtual):
    bench, said = linked(virtual, "mcd3000@2")
    Plc(bench, 7).go_online(3).inputs(4000)
    turns = "".join(
        "s" if data == code("C22") else {address(1): "1", address(3): "3"}.get(data, "")
        for _, data in said
    )
    assert re.fullmatch("1s3(s{5}1s{5}3){2,}s*1?s*", turns)


def answering(virtual, replies):
    """One starter that the test plays."""
    bench = virtual("fs1135@7,subnetwork=sub", more=[bus(name="sub")])
    line = bench.lines[1]
    line.write = lambda data: line.incoming.extend(replies.get(bytes(data), ACK))
    return Plc(bench, 7).go_online(1)


READINGS = {code(c): code(v) for c, v in {"C22": "0053", "C18": "00FF", "D10": "9999"}.items()}


def test_temperature_is_limited_to_250(virtual):
    plc = answering(virtual, READINGS | {code("D12"): code("0251")})
    assert plc.block(1) == hex_("53 FF 0F 27 FA")


@pytest.mark.parametrize("reply", [NAK, b"", code("00x1"), code("0010")[:-2] + b"0\x03"])
def test_a_starter_that_answers_badly_is_offline(virtual, reply):
    assert answering(virtual, READINGS | {code("D12"): reply}).inputs(600)[2:] == bytes(13)


def test_a_refused_command_gives_result_3_and_leaves_the_starter_online(virtual):
    plc = answering(virtual, READINGS | {code("D12"): b"\xff" + code("0010"), code("B10"): NAK})
    assert (plc.command(0xB0, 1)[0], plc.inputs()[2]) == (3, 1)


@pytest.mark.parametrize(
    ("parameters", "states"),
    [
        ("04 01 02", ("running", "tripped")),
        ("04 02 02", ("stopping", "ready")),
        ("04 03 02", ("restart_delay", "ready")),
        ("04 02 00", ("running", "running")),
    ],
)
def test_the_three_actions_on_losing_the_master(virtual, parameters, states):
    bench = virtual("fs1135@7,starters=2,par24=3")
    plc = Plc(bench, 7).go_online(2, parameters, watchdog_ms=500)
    for number in (1, 2):
        plc.command(0xB0, number)
    bench.advance(10)
    bench.pause(2450)
    assert (get(bench, "state"), get(bench, "profibus_led")) == ("running", "red_flashing")
    bench.pause(100)
    assert get(bench, "state") == states[0]
    bench.pause(10_000)
    assert get(bench, "state") == states[1]


def test_a_master_that_fails_to_come_back_does_not_change_the_action(bench):
    plc = Plc(bench, 7).go_online(3, watchdog_ms=500)
    plc.command(0xB0, 1)
    bench.pause(1000)
    plc.set_prm(GATEWAY, "04 01 05")
    plc.chk_cfg("10")
    bench.pause(20_000)
    assert get(bench, "motor1.state") == "ready"


def test_a_master_that_is_back_in_time_spares_the_motors(bench):
    plc = Plc(bench, 7).go_online(3, watchdog_ms=500)
    plc.command(0xB0, 1)
    bench.pause(4000)
    plc.go_online(3).inputs(10_000)
    assert get(bench, "motor1.state") == "running"


def test_the_first_parameter_sets_the_subnetworks_rate(virtual):
    bench, _ = linked(virtual, "mcd3000@1")
    Plc(bench, 7).go_online(1, "02 02 05")
    assert bench.get("baud", "sub") == 2400


def scan_seconds(bench):
    while get(bench, "scans") < 2:
        bench.pause(10)
    began = bench.clock.now
    while get(bench, "scans") < 32:
        bench.pause(50)
    return (bench.clock.now - began) / 30_000


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("starters", [1, 5])
def test_scan_times_follow_table_18(virtual, rate, starters):
    bench = virtual(f"fs1135@7,starters={starters}", pace=True)
    Plc(bench, 7).go_online(starters, f"0{rate} 02 05")
    assert scan_seconds(bench) == pytest.approx(starters * TABLE_18[rate], rel=0.06)


@pytest.mark.parametrize("rate", [2, 3, 4, 5])
def test_and_over_a_second_link(virtual, rate):
    bench, _ = linked(virtual, "mcd3000@1-2", near={"port": "wire"}, baud=RATES[rate], pace=True)
    Plc(bench, 7).go_online(2, f"0{rate} 02 05")
    assert scan_seconds(bench) == pytest.approx(2 * TABLE_18[rate], rel=0.15)


@pytest.mark.parametrize(("rate", "starters"), [*((rate, 2) for rate in RATES), (4, 5), (5, 20)])
def test_recovery_times_follow_table_19(virtual, rate, starters):
    """At its worst, the starter comes back just after it has been tried."""
    bench = virtual(f"fs1135@7,starters={starters},motor2.power_loss=on", pace=True)
    Plc(bench, 7).go_online(starters, f"0{rate} 02 05")
    master, tried = bench.loop.bench.devices[0]._master, []
    transmit = master.transmit

    def watch(data, count):
        tried.extend([bench.clock.now] * (data == address(2)))
        transmit(data, count)

    master.transmit = watch
    while len(tried) < 2:
        bench.pause(20)
    bench.set("motor2.power_loss", False, 7)
    while get(bench, "online") < starters:
        bench.pause(20)
    seconds = (bench.clock.now - tried[1]) / 1000
    assert seconds == pytest.approx(5 * starters * TABLE_18[rate], rel=0.15)


@pytest.mark.parametrize("rate", [1, 5])
def test_a_lone_offline_starter_is_tried_every_250_ms(virtual, rate):
    bench, said = linked(virtual, "mcd3000@9", near={"pace": True})
    Plc(bench, 7).go_online(1, f"0{rate} 02 05").inputs(3000)
    gaps = [later - earlier for (earlier, _), (later, _) in pairwise(said)]
    assert gaps[1:] == pytest.approx([250] * len(gaps[1:]), rel=0.15)
    assert len(gaps) > 8


@pytest.mark.parametrize("rate", [3, 4, 5])
def test_a_command_goes_ahead_of_the_scan(virtual, rate):
    bench = virtual("fs1135@7", pace=True)
    plc = Plc(bench, 7).go_online(23, f"0{rate} 02 05")
    plc.inputs(1234)
    plc.exchange("01 B0 17")
    bench.pause(160)  # and the exchange itself takes 90
    assert get(bench, "motor23.state") == "starting"
