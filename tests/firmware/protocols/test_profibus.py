"""The DP slave. The literal requests are those that pyprofibus sends."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.profibus import telegram
from mccfw.protocols.profibus.identifiers import sizes
from tests.support import profibus as dp
from tests.support.frames import hex_
from tests.support.profibus import GATEWAY, LOCK, MCONTROL, RELAY, RELAY_MODULE, SC, Master

STATUS = hex_("10 08 02 49 53 16")
PRESENT = hex_("10 02 08 00 0A 16")
REFUSED = hex_("10 02 08 03 0D 16")
START, STOP = "24 00", "22 00"
START_A, STOP_A = b"\x08" + bytes(239), b"\x04" + bytes(239)


@pytest.fixture
def bench(virtual):
    return virtual("mcontrol@8", "mm200@5,protocol=profibus", "fs1135@3,starters=1")


@pytest.fixture
def master(bench):
    return Master(bench, 8)


@pytest.fixture
def relay(bench):
    modes = LOCK | dp.SYNC | dp.FREEZE
    return Master(bench, 5).connect(RELAY, RELAY_MODULE, status=modes, groups=0x05)


def test_a_start_up_byte_for_byte(bench):
    for request, reply in (
        ("10 08 02 49 53 16", "10 02 08 00 0A 16"),
        ("68 05 05 68 88 82 6D 3C 3E F1 16", "68 0B 0B 68 82 88 08 3E 3C 02 05 00 FF 0C 43 E1 16"),
        ("68 0F 0F 68 88 82 5D 3D 3E 88 1E 01 00 0C 43 01 00 00 00 D9 16", "E5"),
        ("68 07 07 68 88 82 7D 3E 3E 13 21 37 16", "E5"),
        ("68 05 05 68 88 82 5D 3C 3E E1 16", "68 0B 0B 68 82 88 08 3E 3C 00 0C 00 02 0C 43 E9 16"),
        ("68 05 05 68 08 02 7D 00 00 87 16", "68 07 07 68 02 08 08 02 40 00 00 54 16"),
    ):
        assert bench.ask(hex_(request)) == hex_(reply)
    assert (bench.get("dp_state", 8), bench.get("dp_master", 8)) == ("data_exchange", 2)


def test_eight_data_bytes_may_come_in_the_fixed_format(bench):
    master = Master(bench, 3)
    master.set_prm(GATEWAY, "04 02 05")
    assert bench.ask(hex_("A2 83 82 5D 3E 3E 19 22 94 94 94 94 69 16")) == SC
    assert len(Master(bench, 3).exchange("00 00 00")) == 10 + 4 * 5


@pytest.mark.parametrize(
    "frame",
    [
        "DC 08 02",  # a token
        "E5",
        "10 09 02 49 54 16",  # for another station
        "10 08 02 00 0A 16",  # a reply
        "10 7F 02 49 CA 16",  # nobody answers a broadcast
        "68 04 04 68 08 02 46 00 50 16",  # sent with no acknowledge
        "10 08 02 49 54 16",
        "10 08 02 49 53 17",
        "68 05 06 68 88 82 6D 3C 3E F1 16",
        "68 05 05 68 88 82 6D 3C",
        "A2 10 68",
    ],
)
def test_these_get_no_reply_and_cost_the_next_request_nothing(bench, frame):
    assert bench.ask(hex_(frame), 50) == b""
    assert bench.ask(STATUS) == PRESENT


def test_a_request_may_come_in_pieces_or_behind_noise(bench):
    assert [bench.ask(bytes([byte]), 2) for byte in STATUS] == [b""] * 5 + [PRESENT]
    assert bench.ask(b"\0\xff\x68" + STATUS) == PRESENT
    assert bench.ask(b"\xa2" + STATUS, 50) == PRESENT


@pytest.mark.parametrize("spoil", [lambda f: f, lambda f: f[:-2] + b"\0\x16", lambda f: f[:-2]])
def test_a_request_inside_another_stations_data_is_not_one(bench, spoil):
    assert bench.ask(spoil(telegram(9, 2, 0x6D, STATUS)), 50) == b""


def test_frames_are_counted(bench):
    bench.ask(STATUS + hex_("DC 02 02") + b"junk" + STATUS, 50)
    assert [bench.get(name, "bus1") for name in ("frames", "bad_frames")] == [3, 1]


@pytest.mark.parametrize(
    "request_",
    [
        telegram(8, 2, 0x6D, b"\0\0"),
        *(telegram(0x88, 0x82, 0x6D, bytes((sap, 62))) for sap in (0, 51, 55, 56, 57, 58)),
        telegram(0x88, 0x82, 0x6D),
        *(telegram(8, 2, control) for control in (0x4E, 0x4F, 0x43, 0x45)),
    ],
)
def test_a_service_that_is_not_active_is_refused(bench, request_):
    assert bench.ask(request_) == REFUSED


@pytest.mark.parametrize(
    ("parameters", "first_byte"),
    [
        ("80 01 01 00 0C 44 00", 0x42),
        ("80 01 01 00 0C 43 00 01", 0x42),
        ("88 00 01 00 0C 43 00", 0x42),  # a watchdog of no time
        ("80 01 01 00 0C 43", 0x42),
        ("A0 01 01 00 0C 43 00", 0x12),  # it has no sync
        ("90 01 01 00 0C 43 00", 0x12),  # nor freeze
        ("81 01 01 00 0C 43 00", 0x12),
    ],
)
def test_bad_parameters_are_acknowledged_and_show_in_the_diagnosis(master, parameters, first_byte):
    master.connect(MCONTROL, "13 21")
    assert master.service(dp.SET_PRM, hex_(parameters)) == SC
    master.chk_cfg("13 21")
    assert master.diagnosis() == bytes([first_byte]) + hex_("05 00 FF 0C 43")
    assert (master.exchange(START), master.control) == (None, 3)
    assert master.connect(MCONTROL, "13 21").exchange(START)


@pytest.mark.parametrize("configuration", ["13 22", "17 21", "13", "", "13 21 40"])
def test_a_bad_configuration_leads_back_to_the_start(master, configuration):
    master.set_prm(MCONTROL)
    assert master.diagnosis() == hex_("02 04 00 02 0C 43")
    master.chk_cfg(configuration)
    assert master.diagnosis() == hex_("06 05 00 FF 0C 43")


def test_a_configuration_before_the_parameters_is_ignored(master):
    master.chk_cfg("13 21")
    assert master.diagnosis() == hex_("02 05 00 FF 0C 43")


def test_until_its_verdict_a_station_is_only_not_ready(bench, master):
    frames = master.frame(hex_("80 01 01 00 0C 43 00"), dp.SET_PRM), master.frame(sap=dp.SLAVE_DIAG)
    replies = bench.ask(b"".join(frames))
    assert dp.unwrap(replies[1:])[3][2:4] == hex_("02 04")


@pytest.mark.parametrize(
    ("configuration", "modules"),
    [
        ("13 21", [(4, 0), (0, 2)]),
        ("F1 00 5F", [(4, 4), (32, 0)]),
        ("40 7F 40 79", [(128, 0), (116, 0)]),
        ("80 77", [(0, 112)]),
        ("C2 02 89 AA BB 94", [(10, 3), (5, 0)]),
        ("C1 02 09", []),
    ],
)
def test_identifiers(configuration, modules):
    assert sizes(hex_(configuration)) == modules


def test_any_master_can_read_the_configuration_inputs_and_outputs(bench, master):
    other = Master(bench, 8, address=1)
    assert other.service(dp.GET_CFG) == hex_("13 21")
    inputs = master.connect(MCONTROL, "33").settled("22 00 55 00")
    assert other.service(dp.GET_CFG) == hex_("33")
    assert other.service(dp.RD_INP) == inputs == hex_("22 40 00 00")
    assert other.service(dp.RD_OUTP) == hex_("22 00 55 00")


def test_a_second_master_is_locked_out_until_the_first_unlocks(bench, master):
    master.connect(MCONTROL, "13 21")
    other = Master(bench, 8, address=1)
    for status in (LOCK, dp.UNLOCK):
        other.set_prm(MCONTROL, status=status)
    other.chk_cfg("17")
    assert other.diagnosis() == hex_("00 04 00 02 0C 43")
    assert (other.exchange(START), other.control) == (None, 3)
    assert master.settled("00 00") == hex_("02 40 00 00")
    master.set_prm(MCONTROL, status=LOCK | dp.UNLOCK)
    assert other.connect(MCONTROL, "13 21").diagnosis()[3] == 1


def test_outputs_of_the_wrong_length_end_the_exchange(master):
    assert master.connect(MCONTROL, "13 21").exchange("24 00 00") is None
    assert master.diagnosis() == hex_("06 05 00 FF 0C 43")


def test_new_parameters_from_its_own_master_do_not_interrupt_it(bench, master):
    master.connect(MCONTROL, "13 21").exchange("24 80")
    master.connect(MCONTROL, "13 21", watchdog_ms=100)
    assert (bench.get("state", 8), master.diagnosis()[1]) == ("starting", 0x0C)


def test_a_repeat_gets_the_stored_reply_and_is_not_carried_out(bench, master):
    master.connect(MCONTROL, "13 21")
    start = master.frame(hex_(START))
    first = bench.ask(start)
    Master(bench, 5).diagnosis()
    stop_as_repeat = telegram(8, 2, start[6], hex_(STOP))
    assert [bench.ask(start, 100), bench.ask(stop_as_repeat)] == [first, first]
    assert (bench.get("state", 8), bench.get("starts", 8)) == ("starting", 1)
    assert master.exchange(START)[0] == 0x24


@pytest.mark.parametrize("control", [0x6D, 0x4D])
def test_without_a_valid_count_bit_nothing_is_a_repeat(bench, master, control):
    master.connect(MCONTROL, "13 21")
    for outputs in (START, STOP):
        bench.ask(telegram(8, 2, control, hex_(outputs)))
    assert (bench.get("state", 8), bench.get("starts", 8)) == ("ready", 1)


def test_the_watchdog_is_fed_by_its_master_alone_and_in_real_time(bench, master):
    master.connect(MCONTROL, "13 21", watchdog_ms=300)
    bench.advance(60)
    for _ in range(3):
        bench.pause(299)
        assert master.exchange("24 80")
    bench.pause(200)
    Master(bench, 8, address=1).diagnosis()
    bench.pause(100)
    assert bench.get("dp_state", 8) == "data_exchange"
    bench.pause(2)
    assert (bench.get("state", 8), master.exchange("24 80")) == ("ready", None)
    assert master.diagnosis() == hex_("02 05 00 FF 0C 43")


def test_without_a_watchdog_it_waits_for_ever(bench, master):
    master.connect(MCONTROL, "13 21")
    bench.pause(20_000)
    assert master.exchange(START)


def test_min_tsdr_holds_the_reply_back(virtual):
    bench = virtual("mcontrol@8", baud=9600, pace=True)
    Master(bench, 8).set_prm(0, status=0, min_tsdr=240)
    bench.pause(100)
    on_the_wire_ms = 2 * 6 * 11 / 9.6
    assert bench.ask(STATUS, round(on_the_wire_ms + 240 / 9.6) - 1) == b""
    assert bench.ask(b"", 4) == PRESENT


def test_sync_holds_outputs_until_the_next_sync_or_unsync(bench, relay):
    relay.broadcast(0x20)
    relay.exchange(START_A)
    assert (bench.get("state", 5), relay.diagnosis()[1]) == ("ready", 0x24)
    relay.broadcast(0x20)
    relay.exchange(STOP_A)
    assert bench.get("state", 5) == "starting"
    relay.broadcast(0x30)
    assert (bench.get("state", 5), relay.diagnosis()[1]) == ("ready", 0x04)


def test_freeze_holds_inputs_until_the_next_freeze_or_unfreeze(relay):
    def contactor(outputs):
        return bool(relay.settled(outputs)[1] & 0x10)

    relay.broadcast(0x08)
    assert (contactor(START_A), relay.diagnosis()[1]) == (False, 0x14)
    relay.broadcast(0x08)
    assert contactor(STOP_A)
    relay.broadcast(0x04)
    assert not contactor(STOP_A)


@pytest.mark.parametrize(
    ("master", "groups", "obeyed"), [(2, 4, True), (2, 2, False), (1, 0, False)]
)
def test_global_control_is_for_a_masters_own_groups(bench, relay, master, groups, obeyed):
    Master(bench, 5, address=master).broadcast(0x08, groups)
    assert bool(relay.diagnosis()[1] & 0x10) == obeyed


def test_a_mode_that_the_parameters_did_not_ask_for_is_ignored(master):
    master.connect(MCONTROL, "13 21").broadcast(0x28)
    assert master.diagnosis()[1] == 0x04


def test_parameters_that_ask_for_no_mode_end_those_in_force(bench, relay):
    relay.settled(START_A)
    relay.broadcast(0x28)
    relay.exchange(STOP_A)
    relay.connect(RELAY, RELAY_MODULE)
    assert (relay.diagnosis()[1], bench.get("state", 5)) == (0x04, "ready")


def test_clear_acts_beside_a_mode_that_is_ignored(master):
    master.connect(MCONTROL, "13 21").settled(START)
    master.broadcast(0x22)
    assert master.service(dp.RD_OUTP) == bytes(2)


def test_a_dp_v1_master_can_count_the_watchdog_in_milliseconds(bench, master):
    master.connect(MCONTROL, "13 21", "04 00 00", watchdog_ms=1000)  # factors of 100 and 1
    bench.pause(95)
    assert bench.get("dp_state", 8) == "data_exchange"
    bench.pause(10)
    assert bench.get("dp_state", 8) == "wait_prm"


def test_a_restart_with_an_order_in_its_queue_does_not_leave_it_not_ready(bench, master):
    (bus,) = bench.loop.bench.buses
    frame = master.frame(b"\x13\x21", dp.CHK_CFG)
    bus.dp.carry_out(bytearray(frame), 4, len(frame) - 2)  # as an interrupt would
    bus.devices[0].dp.restart()
    bench.ask(b"")
    assert len(master.connect(MCONTROL, "13 21").exchange(START)) == 4


def test_clear_zeroes_the_outputs(bench, master):
    master.connect(MCONTROL, "13 21").exchange(START)
    master.broadcast(0x02)
    assert (master.service(dp.RD_OUTP), bench.get("access", 8)) == (bytes(2), "bus_local")
    assert master.settled(START)[0] & 0x20


def test_a_station_without_power_is_silent_and_then_wants_parameters(bench, master):
    master.connect(MCONTROL, "33")
    bench.request("power", unit=8, value="off")
    assert bench.ask(STATUS) == b""
    bench.request("power", unit=8, value="on")
    assert master.diagnosis() == hex_("02 05 00 FF 0C 43")
    assert master.service(dp.GET_CFG) == hex_("13 21")


def test_a_full_queue_refuses_an_order_instead_of_losing_it(bench):
    order = hex_("68 05 05 68 88 82 4D 3E 3E D3 16")
    responder = bench.loop.bench.buses[0].dp
    for _ in range(64):
        responder.carry_out(bytearray(order), 4, 9)
    assert bench.line.take() == SC * 63 + hex_("10 02 08 02 0C 16")


@pytest.mark.parametrize(
    ("kind", "value", "heard"),
    [
        ("silent", None, ""),
        ("offline", None, ""),
        ("bad-check", None, "10 02 08 00 5F 16"),
        ("truncate", 4, "10 02 08 00"),
        ("wrong-address", 9, "10 02 09 00 0B 16"),
        ("exception", None, "10 02 08 03 0D 16"),
        ("exception", 2, "10 02 08 02 0C 16"),
    ],
)
def test_a_fault_strikes_as_often_as_asked(bench, kind, value, heard):
    bench.request("fault", unit=8, kind=kind, count=2, **({"value": value} if value else {}))
    assert bench.ask(hex_("10 05 02 49 50 16")) == hex_("10 02 05 00 07 16")
    assert [bench.ask(STATUS) for _ in range(3)] == [hex_(heard)] * 2 + [PRESENT]


def test_late_split_and_noisy_replies_and_a_reboot(bench, master):
    bench.request("fault", unit=8, kind="delay", value=100, count=1)
    assert [bench.ask(STATUS, 99), bench.ask(b"", 3)] == [b"", PRESENT]
    bench.request("fault", unit=8, kind="gap", value=30, count=1)
    assert [bench.ask(STATUS, 29), bench.ask(b"", 4)] == [PRESENT[:3], PRESENT[3:]]
    bench.request("fault", unit=8, kind="noise", value=5, count=1)
    assert bench.ask(STATUS)[5:] == PRESENT
    master.connect(MCONTROL, "13 21")
    bench.request("fault", unit=8, kind="reboot")
    assert master.diagnosis() == hex_("02 05 00 FF 0C 43")


def test_an_offline_station_misses_broadcasts(bench, relay):
    bench.request("fault", unit=5, kind="offline")
    relay.broadcast(0x08)
    bench.request("fault", unit=5, kind="clear")
    assert relay.diagnosis()[1] == 0x04


_TELEGRAMS = st.builds(
    telegram,
    st.sampled_from([3, 5, 8, 0x83, 0x85, 0x88, 0x7F, 0xFF]),
    st.sampled_from([2, 0x82, 0x81]),
    st.sampled_from([0x4D, 0x5D, 0x7D, 0x6C, 0x46, 0x49, 0x08]),
    st.builds(bytes.__add__, st.sampled_from([bytes([s, 62]) for s in range(55, 63)]), st.binary())
    | st.binary(max_size=4),
)


@given(st.lists(_TELEGRAMS | st.binary(max_size=20), max_size=30))
def test_no_traffic_stops_it(virtual, frames):
    bench = virtual("mcontrol@8", "mm200@5,protocol=profibus", "fs1135@3,starters=1")
    Master(bench, 8).connect(MCONTROL, "13 21")
    Master(bench, 3).connect(GATEWAY, "19 22 94", "04 02 05")
    for frame in frames:
        bench.ask(frame)
    bench.ask(b"", 50)
    assert bench.ask(STATUS) == PRESENT
