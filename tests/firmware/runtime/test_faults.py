"""Faults, in virtual time: what is on the wire, how often, and whether the request was obeyed."""

import sys
from itertools import count

import pytest

from tests.support import mm200 as m
from tests.support.frames import ACK, NAK, address, code, hex_, rtu
from tests.support.mm200 import Relay
from tests.support.wire import Q, R

WRITE = rtu("01 06 0005 0063")
STATUS = code("0051")


@pytest.fixture
def bench(virtual, field_map):
    return virtual(f"{field_map}@1-2")


def arm(bench, kind, unit=1, **fields):
    bench.request("fault", unit=unit, kind=kind, **fields)


@pytest.mark.parametrize(
    ("kind", "value", "sent", "obeyed"),
    [
        ("silent", None, b"", True),
        ("bad-check", None, WRITE[:6] + bytes([WRITE[6] ^ 0x55]) + WRITE[7:], True),
        ("truncate", None, WRITE[:4], True),
        ("truncate", 7, WRITE[:7], True),
        ("truncate", 200, WRITE[:7], True),
        ("wrong-address", None, rtu("02 06 0005 0063"), True),
        ("WRONG_ADDRESS", 200, rtu("C8 06 0005 0063"), True),
        ("exception", None, rtu("01 86 04"), False),
        ("exception", 6, rtu("01 86 06"), False),
        ("offline", None, b"", False),
        ("reboot", None, b"", False),
    ],
)
def test_a_modbus_fault_strikes_its_unit_exactly_as_often_as_asked(
    bench, kind, value, sent, obeyed
):
    arm(bench, kind, count=2, **({} if value is None else {"value": value}))
    for _ in range(2):
        assert bench.ask(rtu("02 03 0000 0001")) == rtu("02 03 02 0000")
        assert bench.ask(WRITE, 2000) == sent
    assert bench.ask(Q) == R
    assert bench.get("holding:5")["words"] == [0x63 if obeyed else 5]
    assert bench.request("fault", unit=1) == []


@pytest.mark.parametrize(
    ("kind", "sent"),
    [
        ("silent", [b"", b"", ACK, STATUS]),
        ("offline", [b"", b"", b"", b"", ACK]),  # it was never addressed, so it missed the codes
        ("exception", [ACK, NAK, ACK, NAK, ACK, STATUS]),
        ("bad-check", [ACK, STATUS[:6] + b"0\x03"] * 2 + [ACK, STATUS]),
        ("truncate", [ACK, STATUS[:4]] * 2 + [ACK, STATUS]),
        ("wrong-address", [address(2) + ACK, address(2) + STATUS, ACK]),
    ],
)
def test_an_mcd_fault(virtual, kind, sent):
    bench = virtual("mcd3000@1-2")
    arm(bench, kind, count=2)
    assert bench.mcd("C22", unit=2) == STATUS
    dialogue = [address(1), code("C22")] * 3
    assert [bench.ask(request) for request in dialogue[: len(sent)]] == sent


def test_noise_comes_before_an_intact_reply_and_repeats_with_its_seed(bench):
    heard = []
    for seed in (1, 1, 2):
        arm(bench, "noise", value=5, seed=seed)
        heard.append(bench.ask(Q))
    assert [reply[5:] for reply in heard] == [R] * 3
    assert heard[0] == heard[1] != heard[2]


def test_a_late_reply_holds_up_its_own_units_next_and_no_other(bench):
    arm(bench, "delay", value=700, count=1)
    assert bench.ask(Q, 400) == bench.ask(WRITE, 100) == b""
    assert bench.ask(rtu("02 03 0000 0001"), 199) == rtu("02 03 02 0000")
    bench.pause(3)
    assert bench.line.take() == R + WRITE


def test_one_units_delay_is_not_anothers_and_clear_drops_it(bench):
    arm(bench, "delay", value=3000)
    arm(bench, "delay", unit=2, value=10)
    assert bench.ask(Q) + bench.ask(rtu("02 03 0000 0001"), 12) == rtu("02 03 02 0000")
    arm(bench, "clear")
    assert bench.ask(WRITE, 5000) == WRITE


def test_a_fault_with_a_count_strikes_ahead_of_one_without(bench):
    arm(bench, "silent")
    arm(bench, "truncate", count=2)
    assert [bench.ask(Q) for _ in range(3)] == [R[:3], R[:3], b""]
    arm(bench, "bad-check", count=1)
    arm(bench, "clear", value="BAD_CHECK")
    assert bench.ask(Q) == b""


def test_a_gap(bench):
    arm(bench, "gap", value=30, count=1)
    assert bench.ask(Q, 29) == R[:3]
    bench.pause(3)
    assert bench.line.take() == R[3:]


def test_a_fault_lasts_for_its_time_on_the_buss_clock_or_until_it_is_cleared(bench):
    arm(bench, "silent", seconds=2)
    bench.advance(60)
    bench.pause(1999)
    assert bench.ask(Q, 1) == b""
    assert bench.ask(Q) == R
    for kind in ("silent", "exception"):
        arm(bench, kind)
    bench.pause(60_000)
    assert bench.request("fault", unit=1) == [
        {"kind": k, "left": None} for k in ("silent", "exception")
    ]
    arm(bench, "clear", value="silent")
    assert bench.ask(Q) == rtu("01 83 04")
    arm(bench, "clear")
    assert bench.ask(Q) == R


@pytest.mark.parametrize("probability", [0, 0.05, 0.3, 1])
def test_a_probability_holds_and_repeats_with_its_seed(bench, probability):
    def losses(seed):
        arm(bench, "silent", probability=probability, seed=seed)
        return [bench.ask(Q) == b"" for _ in range(1000)]

    first = losses(7)
    spread = 4 * (1000 * probability * (1 - probability)) ** 0.5
    assert sum(first) == pytest.approx(1000 * probability, abs=spread)
    assert losses(7) == first
    assert (losses(8) != first) == (0 < probability < 1)


def test_a_unit_that_is_offline_misses_a_broadcast(bench):
    arm(bench, "offline")
    bench.ask(hex_("00 06 00 05 12 34 95 6D"))
    arm(bench, "clear")
    bench.ask(rtu("00 06 0006 1234"))
    assert [bench.get(f"holding:{n}", 1)["words"] for n in (5, 6)] == [[5], [0x1234]]
    assert bench.get("holding:5", 2)["words"] == [0x1234]


def test_a_reboot_comes_at_once_and_takes_its_time(virtual):
    relay = Relay(virtual("mm200@1"))
    relay.run()
    arm(relay.bench, "reboot", value=500)
    assert relay.bench.ask(rtu("01 07"), 499) == b""
    relay.bench.pause(1)
    assert relay.contactor() == ""


def test_a_reboot_that_strikes_at_any_line_is_done_before_it_leaves_the_list(bench):
    (bus,) = bench.loop.bench.buses

    def interrupt(frame, event, _argument):
        nonlocal lines_left
        if event == "line" and frame.f_code.co_name in ("service", "_list"):
            lines_left -= 1
            if lines_left == 0:
                bus.port._receiver.receive(bytearray(Q), len(Q), 0)
        return interrupt

    for line in count(1):
        arm(bench, "reboot", value=500, count=1)
        lines_left, tracer = line, sys.gettrace()
        sys.settrace(interrupt)
        try:
            listed = bench.request("fault", unit=1)
        finally:
            sys.settrace(tracer)
        if lines_left > 0:
            break
        assert listed or not bus.devices[0].powered, line
        assert (bench.ask(b"", 0), bench.ask(Q, 500), bench.ask(Q)) == (b"", b"", R), line
    assert line > 10


def test_with_none_armed_nothing_is_left_on_the_reply_path(bench):
    (bus,) = bench.loop.bench.buses

    def path():
        return bus.port._receiver, bus.framer.handle, bus.rtu.send

    before = path()
    assert before[1:] == (bus.rtu.handle, bus.port.send)
    arm(bench, "delay", value=5, count=1)
    bench.request("record", unit=1, value=True)
    assert not set(path()) & set(before)
    bench.request("record", unit=1, value=False)
    assert bench.ask(Q, 10) == R
    assert path() == before


class TestConditions:
    @pytest.fixture
    def bench(self, virtual):
        return virtual("mm200@1,load=0.6", "mns-gateway@2,motors=2")

    def test_one_is_put_back_by_clear(self, bench):
        for kind, value in (("load", 2), ("load", 3), ("phase-loss", "l2")):
            arm(bench, kind, value=value)
        assert (bench.get("load"), bench.get("phase_loss")) == (3, "l2")
        arm(bench, "clear")
        assert (bench.get("load"), bench.get("phase_loss")) == (0.6, "off")

    def test_one_ends_after_its_time_on_the_plants_clock(self, bench):
        relay = Relay(bench)
        relay.run()
        relay.set("thermal", 0)
        arm(bench, "load", value=2, seconds=58.3)  # half of the time to trip
        bench.advance(58.4)
        assert (relay.word(m.THERMAL), relay.word(m.LOAD), bench.request("fault", unit=1)) == (
            50,
            60,
            [],
        )

    def test_one_of_a_gateways_motors(self, bench):
        arm(bench, "motor2.thermistor", unit=2, seconds=1)
        bench.pause(1010)
        assert [bench.get(f"motor{n}.trip", 2) for n in (1, 2)] == ["none", "thermistor"]
        assert not bench.get("thermistor", 2)

    @pytest.mark.parametrize(
        ("fields", "message"),
        [
            ({"kind": "stal"}, "no fault is called 'stal'"),
            ({"kind": "clear", "value": "stal"}, "no fault is called 'stal'"),
            ({"kind": "motor_fla", "value": 5}, "no fault is called"),
            ({"kind": "state", "value": "running"}, "read-only"),
            ({"kind": "stall", "count": 2}, "only seconds"),
            ({"kind": "silent", "value": 1}, "takes no value"),
            ({"kind": "delay", "value": -1}, "from 0 to 600000"),
            ({"kind": "silent", "count": 0}, "from 1 to"),
            ({"kind": "silent", "probability": 30}, "from 0 to 1"),
            ({"kind": "silent", "seconds": "x"}, "seconds takes"),
        ],
    )
    def test_a_mistake_arms_nothing(self, bench, fields, message):
        with pytest.raises(ValueError, match=message):
            bench.request("fault", unit=1, **fields)
        assert bench.request("fault", unit=1) == []


def test_a_reset_brings_back_the_bench_as_written_and_spares_what_is_stored(virtual, tmp_path):
    relay = Relay(virtual("mm200@1,load=0.6", state=tmp_path / "state"))
    relay.write(m.CURVE, 9)
    relay.run()
    relay.set("load", 1)
    arm(relay.bench, "silent")
    relay.bench.request("reset")
    assert (relay.word(m.CURVE), relay.word(m.STARTS), relay.get("load")) == (4, 0, 0.6)
    relay.write(m.CURVE, 11)
    relay.bench.pause(20_000)
    assert Relay(virtual("mm200@1", state=tmp_path / "state")).word(m.CURVE) == 9


def test_a_reset_leaves_nothing_in_a_gateways_tables(virtual):
    bench = virtual("mns-gateway@1,motors=1")
    command_word = rtu("01 03 0BB8 0001")
    bench.ask(rtu("01 06 0BB8 2100"), 100)
    assert bench.ask(command_word) == rtu("01 03 02 2100")
    bench.request("reset")
    assert bench.ask(command_word) == rtu("01 03 02 0000")
