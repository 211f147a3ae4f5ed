"""The group 2 only slave, in literal frames that were put together by hand."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.devicenet import ALLOCATE, POLL, Master, slcan

RELAY = "mm200@5,protocol=devicenet"
CHECK = "42F 00 a0 03 45 0d 03 00"  # vendor 928, serial number 200005
RIVAL = "42F {} 01 00 78 56 34 12"
OUTPUTS_IN_PARTS = [
    "42C 81 00 10 64 01 02 00 00",
    *(f"42C 81 4{count} 00 00 00 00 00 00" for count in range(1, 5)),
    "42C 81 85 00 00 00 00 00 00",
]


@pytest.fixture
def bench(virtual):
    return virtual(RELAY)


@pytest.fixture
def master(bench):
    return Master(bench).connect()


def state(bench):
    return bench.get("devicenet_state", 5)


def test_it_checks_its_mac_id_twice_a_second_apart_and_is_silent_meanwhile(virtual):
    master = Master(virtual(RELAY, pace=True))
    assert master.send(ms=995) == [CHECK]
    assert master.send(ALLOCATE, ms=1000) == [CHECK]
    assert state(master.bench) == "checking"
    assert master.send(ms=10) == []
    assert master.send(ALLOCATE) == ["42B 01 cb 00"]


@pytest.mark.parametrize(("ms", "flag"), [(500, "00"), (1500, "80"), (5000, "80")])
def test_a_rival_for_its_mac_id_silences_it_until_a_power_cycle(virtual, ms, flag):
    master = Master(bench := virtual(RELAY, pace=True))
    master.send(ms=ms)
    assert master.send(RIVAL.format(flag), ALLOCATE, ms=5000) == []
    assert state(bench) == "faulted"
    bench.request("power", unit=5, value="cycle")
    master.send(ms=2100)
    assert state(bench) == "online"


def test_online_it_answers_a_newcomers_check(master):
    assert master.send(RIVAL.format("00")) == ["42F 80" + CHECK[6:]]
    assert state(master.bench) == "connected"


def test_a_session_byte_for_byte(bench):
    master = Master(bench)
    assert master.send(ms=10) == [CHECK, CHECK]
    for request, responses in (
        ("42C 01 0e 01 01 01", []),
        ("781 05 4b 02 34", []),  # a master tries group 3 first
        (ALLOCATE, ["42B 01 cb 00"]),
        ("42C 01 0e 01 01 01", ["42B 01 8e a0 03"]),
        ("42C 41 0e 01 01 03", ["42B 41 8e 39 4d"]),
        ("42D", []),
        ("42C 01 10 05 02 09 64 00", ["42B 01 90 64 00"]),
        ("42C 01 0e 01 01 63", ["42B 01 94 14 ff"]),
        ("42C 01 0e 01 01 07", ["42B 81 00 8e 1c 4d 4d 32 30"]),
        ("42C 81 c0 00", ["42B 81 41 30 20 4d 4f 54 4f"]),
        ("42C 02 0e 01 01 01", []),
        ("434 01 0e 01 01 01", []),
        ("42E 01 4c 03 01 03", ["42B 01 cc"]),
        ("42C 01 0e 01 01 01", []),
    ):
        assert master.send(request) == responses, request


@pytest.mark.parametrize("command", [POLL, ["42D"]], ids=["running", "idle"])
def test_a_poll_is_answered_in_six_parts(master, command):
    response = master.send(*command)
    assert [frame[:6] for frame in response] == [
        f"3C5 {n}" for n in ["00", "41", "42", "43", "44", "85"]
    ]
    assert [len(frame.split()) - 2 for frame in response] == [7, 7, 7, 7, 7, 3]


@pytest.mark.parametrize(
    ("request_", "error"),
    [
        ("02 4b 03 01 01 02", "0c 01"),
        ("02 4c 03 01 01", "0c 01"),
        ("01 4b 03 01 01 01", "0b 02"),
        ("01 4b 03 01 00 01", "09 02"),
        ("01 4b 03 01 04 01", "02 02"),
        ("01 4b 03 01 20 01", "02 02"),
        ("01 4b 03 01 01 40", "20 ff"),
        ("01 4b 03 01 01", "13 ff"),
        ("01 4c 03 01 01 00", "15 ff"),
        ("01 4b 03 02 01 01", "16 ff"),
        ("01 0e 01 01 01", "02 03"),
    ],
)
def test_refusals_on_the_unconnected_port(master, request_, error):
    assert master.send(f"42E {request_}") == [f"42B {request_[:2]} 94 {error}"]
    assert master.get("03 01 05") == b"\3\1"


def test_the_polled_connection_needs_the_explicit_one_and_can_come_later(bench):
    master = Master(bench)
    master.send(ms=10)
    assert master.send("42E 01 4b 03 01 02 01") == ["42B 01 94 09 02"]
    assert master.send("42E 01 4b 03 01 01 01") == ["42B 01 cb 00"]
    assert master.ask("0e 05 02 01") == "94 16 ff"
    assert master.ask("4b 03 01 02 01") == "cb 00"
    assert (master.get("05 02 01"), master.ask("05 05 02")) == (b"\1", "94 0c ff")


@pytest.mark.parametrize(
    ("body", "error"),
    [
        ("10 01 01 01 00 00", "08"),
        ("0e 02 01 01", "08"),
        ("10 05 01 01 03", "0e"),
        ("10 05 01 09 00", "13"),
        ("10 05 01 09 00 00 00", "15"),
        ("10 05 02 0c 03", "09"),
        ("10 05 01 63 00", "14"),
        ("0e 01 01", "13"),
        ("10 05 01", "13"),
        ("0e 01 01 01 00", "15"),
        ("0e 05 03 01", "16"),
        ("0e 04 01 01", "16"),
        ("0e 00 01 01", "16"),
        ("05 01 01 01", "20"),
    ],
)
def test_refusals_on_the_explicit_connection(master, body, error):
    assert master.ask(body) == f"94 {error} ff"


def test_the_explicit_connection_ends_after_ten_silent_seconds(bench):
    master = Master(bench)
    master.send(ms=10)
    master.send(ALLOCATE, ms=9990)
    assert master.get("05 01 09") == (2500).to_bytes(2, "little")
    master.send(ms=9990)
    assert bench.get("devicenet_master", 5) == 1
    master.send(ms=20)
    assert master.send("42E 02 4b 03 01 01 02") == ["42B 02 cb 00"]


@pytest.mark.parametrize(
    ("action", "afterwards", "answers"), [(0, "8e 04", 0), (1, "94 16 ff", 0), (2, "8e 03", 38)]
)
def test_the_polled_connection_times_out_after_four_times_its_rate(
    bench, action, afterwards, answers
):
    master = Master(bench).connect(poll_ms=10)
    assert master.ask(f"10 05 02 0c 0{action}") == "90"
    for _ in range(5):
        master.send(ms=39)
        assert len(master.poll()) == 38
    master.send(ms=41)
    assert (master.ask("0e 05 02 01"), len(master.poll())) == (afterwards, answers)


def test_a_connection_that_has_timed_out_can_be_reset(bench):
    master = Master(bench).connect(poll_ms=10)
    master.send(ms=50)
    assert (master.ask("05 05 04"), len(master.poll())) == ("85", 38)


@pytest.mark.parametrize(("action", "response"), [(1, []), (3, ["42B 01 8e 03"])])
def test_polls_alone_keep_it_allocated(bench, action, response):
    master = Master(bench).connect(poll_ms=100, explicit_ms=50)
    master.ask(f"10 05 01 0c 0{action}")
    for _ in range(10):
        master.send(*POLL, ms=100)
    assert master.send("42C 01 0e 05 01 01") == response
    master.send(ms=400)
    assert state(bench) == "online"


def test_a_part_that_is_not_acknowledged_is_sent_once_more(master):
    first = master.send("42C 01 0e 01 01 07")
    assert master.send("42C 81 c5 00", ms=900) == []
    assert master.send(ms=200) == first
    assert master.send(ms=5000) == master.send("42C 81 c0 00") == []


@pytest.mark.parametrize("frame", ["42C 81 c0 01", "42C 01 0e 01 01 01"])
def test_a_refused_part_or_a_new_request_ends_a_response(master, frame):
    master.send("42C 01 0e 01 01 07", frame)
    assert master.send("42C 81 c0 00", ms=3000) == []


def test_a_request_in_parts_with_each_repeated(master):
    for count, part in enumerate(OUTPUTS_IN_PARTS):
        acknowledgement = [f"42B 81 c{count} 00"]
        assert master.send(part) == acknowledgement + ["42B 01 90"] * (count == 5)
        assert master.send(part) == acknowledgement


def test_a_request_that_is_too_long_is_stopped(master):
    parts = [f"42C 81 {0x40 * bool(count) | count:02x} 10 64 01 02 00 00" for count in range(41)]
    assert master.send(*parts)[-2:] == ["42B 81 e6 00", "42B 81 e7 01"]


@pytest.mark.parametrize(
    "sent",
    [
        ["42C"],
        ["42C 01"],
        ["42C 01 0e 01"],
        ["42C 01 8e 01 01 01"],
        ["42C 81 c0"],
        [OUTPUTS_IN_PARTS[2]],
        ["42E 01 4b"],
        ["42E 81 00 4b 03 01"],
        ["42F 80 01"],
        [POLL[0], POLL[2]],
        [*POLL[:4], "42D 84 00"],
        [*POLL[:4], "42D 44" + " 00" * 7],
        ["42D 3f 00"],
        ["42D c0"],
    ],
)
def test_a_malformed_frame_is_counted_and_dropped(bench, master, sent):
    assert master.send(*sent) == []
    assert (bench.get("bad_frames", "bus1"), len(master.poll())) == (1, 38)


def test_a_reset_of_the_identity_takes_it_off_the_network_and_back(master):
    assert master.send("42C 01 05 01 01", ms=10) == ["42B 01 85", CHECK, CHECK]
    assert state(master.bench) == "online"


def test_several_nodes_share_a_bus(virtual):
    master = Master(virtual("mm200@0,protocol=devicenet", "mm200@62-63,protocol=devicenet"))
    master.send(ms=10)
    requests = [f"{identifier} 01 4b 03 01 01 01" for identifier in ("406", "5FE")]
    assert master.send(*requests) == ["403 01 cb 00", "5FB 01 cb 00"]


class TestTheAdapter:
    def test_its_commands(self, bench, master):
        assert bench.ask(b"C\rS4\r\rO\rV\rT0000042C0\rr42C0\r") == b"\r\r\r\rV0100\r\r\r"
        assert (len(master.poll()), bench.get("bad_lines", "bus1")) == (38, 0)

    @pytest.mark.parametrize("commands", [b"C\r", b"L\r", b"C\rS5\rO\r"])
    def test_closed_listening_or_at_another_rate_it_passes_nothing(self, bench, master, commands):
        bench.ask(commands)
        assert master.poll() == b""

    @pytest.mark.parametrize(
        "line",
        [b"t42C", b"t42C2010", b"t42C9" + b"0" * 18, b"t8000", b"t4 C0", b"\xff", b"t" * 999],
    )
    def test_a_bad_line_is_refused(self, bench, master, line):
        assert bench.ask(line + b"\r") == b"\a"
        assert (bench.get("bad_lines", "bus1"), len(master.poll())) == (1, 38)

    def test_a_line_may_come_in_pieces_but_not_be_left_unfinished(self, bench, master):
        line = slcan("42C 01 0e 01 01 01").lower() + b"\n"
        bench.ask(line[:7], ms=100)
        assert bench.ask(line[:7]) + bench.ask(line[7:]) == b"t42B4018EA003\r"


@pytest.mark.parametrize(
    ("kind", "value", "heard"),
    [
        ("silent", None, []),
        ("offline", None, []),
        ("bad-check", None, []),
        ("truncate", 3, ["42B 01 8e a0"]),
        ("wrong-address", None, ["433 01 8e a0 03"]),
        ("exception", 0x0C, ["42B 01 94 0c ff"]),
    ],
)
def test_a_fault_strikes_as_often_as_asked(bench, master, kind, value, heard):
    bench.request("fault", unit=5, kind=kind, count=1, **({"value": value} if value else {}))
    assert master.send("42C 01 0e 01 01 01") == heard
    assert master.get("01 01 01") == b"\xa0\x03"


def test_a_fault_strikes_a_part_that_is_sent_again(bench, master):
    bench.request("fault", unit=5, kind="silent")
    assert master.send("42C 01 0e 01 01 07", ms=3000) == []


def test_an_exception_refuses_whole_requests_of_its_own_master(bench, master):
    bench.request("fault", unit=5, kind="exception", value=2)
    assert master.send("42C 09 0e 01 01 01") == []
    assert master.send("42C 81 3f 10 b1 01 01 04") == ["42B 81 ff 00", "42B 01 94 02 ff"]
    assert bench.get("state", 5) == "ready"


def test_late_split_and_noisy_responses_and_a_reboot(bench, master):
    whole = master.send(*POLL)
    for kind, early in (("delay", 0), ("gap", 3)):
        bench.request("fault", unit=5, kind=kind, value=50, count=1)
        assert (master.send(*POLL, ms=45), master.send(ms=10)) == (whole[:early], whole[early:])
    bench.request("fault", unit=5, kind="noise", value=20, count=1)
    assert master.send(*POLL)[3:] == whole
    bench.request("fault", unit=5, kind="reboot", value=100)
    assert (master.send(ms=110), master.poll()) == ([CHECK, CHECK], b"")


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["42C", "42D", "42E", "3C5"]),
            st.lists(
                st.sampled_from(
                    [0, 1, 2, 3, 5, 9, 14, 16, 0x41, 0x4C, 0x64, 0x81, 0xB0, 0xB1, 0xC0]
                ),
                max_size=8,
            ),
        ),
        max_size=40,
    )
)
def test_no_traffic_stops_it(virtual, sent):
    master = Master(virtual(RELAY)).connect()
    master.send(*(f"{identifier} {bytes(data).hex()}" for identifier, data in sent), ms=10)
    master.bench.request("power", unit=5, value="cycle")
    assert len(master.connect().poll()) == 38
