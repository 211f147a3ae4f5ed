"""The RP2040 port, on the emulated chip and in emulated time."""

import json
import random

import pytest

from benchmarks.benches import bus
from mccsim.bench.resolve import resolve
from mccsim.boards.emulator.chip import BAD_PARITY, BAD_STOP
from mccsim.boards.emulator.rig import MS, SECOND, US
from mccsim.errors import MccsimError
from tests.support import mcd_vectors as v
from tests.support.frames import ACK, NAK, parameter, rtu, value
from tests.support.fuzz import mcd_traffic, modbus_traffic
from tests.support.wire import CASES, OTHERS_REQUEST, PROBE, RESTORE, WRITE, WRITE_TWO, Q, R

BIT = SECOND / 19200
CHARACTER = 11 * BIT
T35 = 3.5 * CHARACTER
QUIET = 100 * MS


def heard(rig, *script, bus=0):
    """What the chip sends in answer to characters and pauses in milliseconds."""
    rig.transmissions, at = [], rig.now
    for step in script:
        at = at + step * MS if isinstance(step, int | float) else rig.send(bus, step, at)
    rig.run(at + QUIET)
    assert not any(sent.errors for sent in rig.transmissions)
    return b"".join(sent.data for sent in rig.transmissions)


def counter(rig, name, bus="bus1"):
    return rig.request("get", unit=bus, signal=name)


def with_fault(frame, at, fault):
    return [byte | fault * (index == at) for index, byte in enumerate(frame)]


class TestOnTheWire:
    @pytest.fixture(scope="class", autouse=True)
    @classmethod
    def _boot(cls, rig, field_map):
        modbus = bus(field_map, "mcd-remote@20,protocol=modbus", baud=19200)
        rig.boot(resolve([modbus, bus("mcd3000@1", "mcd-remote@2", baud=19200)]))

    @pytest.mark.parametrize("name", CASES)
    def test_trouble(self, rig, name):
        assert heard(rig, *CASES[name].script) == CASES[name].replies
        assert rig.exchange(PROBE)[1].data == CASES[name].probe_reply
        assert rig.exchange(RESTORE)[1].data == RESTORE

    def test_the_driver_is_on_for_the_whole_reply_and_little_more(self, rig):
        ended_at, reply = rig.exchange(Q)
        assert reply.data == R
        assert ended_at + T35 <= reply.enabled_at < reply.first_bit_at
        assert reply.last_stop_ends_at - reply.first_bit_at == pytest.approx(
            7 * CHARACTER, rel=1e-4
        )
        assert 0 <= reply.released_at - reply.last_stop_ends_at < BIT

    def test_a_request_exactly_t35_after_the_reply_is_answered(self, rig):
        _, first = rig.exchange(WRITE)
        _, second = rig.exchange(WRITE, at=first.last_stop_ends_at + T35)
        assert first.data == second.data == WRITE
        assert heard(rig, RESTORE) == RESTORE

    def test_two_requests_with_no_gap_get_two_replies(self, rig):
        assert heard(rig, Q + Q) == R + R

    def test_a_reply_waits_for_t35_after_a_late_glitch(self, rig):
        ended_at, reply = rig.exchange(b"\0", at=rig.send(0, Q) + 2 * CHARACTER)
        assert reply.data == R
        assert reply.enabled_at >= ended_at + T35

    def test_a_reply_that_has_not_begun_gives_way_to_a_newer_one(self, rig):
        assert heard(rig, Q, 1.8, PROBE) == rtu("01 03 02 0005")
        assert heard(rig, Q, 1.2, OTHERS_REQUEST) == b""

    @pytest.mark.parametrize("at", [0, 4, 7])
    @pytest.mark.parametrize(
        ("fault", "name"), [(BAD_PARITY, "parity_errors"), (BAD_STOP, "framing_errors")]
    )
    def test_a_damaged_character_drops_its_frame_and_is_counted(self, rig, fault, name, at):
        before = counter(rig, name), counter(rig, "bad_frames")
        assert heard(rig, with_fault(WRITE, at, fault)) == b""
        assert (counter(rig, name), counter(rig, "bad_frames")) == (before[0] + 1, before[1] + 1)
        assert heard(rig, PROBE) == rtu("01 03 02 0005")

    @pytest.mark.parametrize("at", range(6))
    def test_a_damaged_mcd_address_leaves_nobody_selected(self, rig, at):
        damaged = with_fault(v.ADDRESSES[2], at, BAD_STOP)
        assert heard(rig, v.ADDRESSES[1], 10, damaged, 10, v.STATUS, bus=1) == ACK

    def test_one_damaged_glitch_does_not_break_an_mcd_dialogue(self, rig):
        assert heard(rig, v.ADDRESSES[1], 10, [BAD_STOP, *v.STATUS], bus=1) == ACK + v.READY

    def test_a_deeply_nested_control_request_gets_an_error(self, rig):
        with pytest.raises(MccsimError, match="recursion"):
            rig.request("get", unit=json.loads("[" * 400 + "]" * 400), signal="load")
        assert heard(rig, Q) == R

    @pytest.mark.parametrize("low_for", [BIT / 4, 3 * BIT, 100 * MS])
    def test_a_spike_or_a_break_costs_no_request(self, rig, low_for):
        assert rig.exchange(Q, at=rig.hold_low(0, low_for) + CHARACTER)[1].data == R

    @pytest.mark.parametrize("error", [-0.03, 0.03])
    def test_a_master_whose_clock_is_three_percent_out_is_understood(self, rig, error):
        rig.set_baud(0, 19200 * (1 + error))
        try:
            assert heard(rig, WRITE_TWO, 20, RESTORE) == rtu("01 10 0004 0002") + RESTORE
        finally:
            rig.set_baud(0, 19200)

    def test_a_start_bit_is_caught_wherever_in_the_silence_it_falls(self, rig):
        around = [
            mark + step * BIT / 16 for mark in (CHARACTER, T35 - BIT / 2) for step in range(-6, 7)
        ]
        for gap in around:
            assert rig.exchange(Q[3:], at=rig.send(0, Q[:3]) + gap)[1].data == R

    def test_a_flood_is_counted_as_an_overrun_and_the_request_behind_it_is_answered(self, rig):
        before = counter(rig, "overruns")
        assert heard(rig, b"\x55" * 1000 + Q) == R
        assert counter(rig, "overruns") == before + 1

    def test_both_ports_answer_at_once(self, rig):
        rig.transmissions = []
        start = rig.now + MS
        ends = [
            rig.send(0, Q, start),
            rig.send(1, v.ADDRESSES[1], start + 8 * CHARACTER - 60 * BIT),
        ]
        rig.wait(QUIET)
        replies = sorted(rig.transmissions, key=lambda sent: sent.bus)
        assert [reply.data for reply in replies] == [R, ACK]
        first, second = sorted(
            reply.first_bit_at - ended_at - T35
            for reply, ended_at in zip(replies, ends, strict=True)
        )
        assert 0 <= first <= 100 * US
        assert 0 <= second <= 1000 * US  # Its interrupt has waited for the other's.

    def test_random_traffic_raises_nothing_in_the_interrupt(self, rig):
        """An allocation would raise, and so would an integer over 31 bits."""
        dice = random.Random(2)
        for index, traffic in enumerate((modbus_traffic, mcd_traffic)):
            for burst in traffic(dice, 250):
                rig.exchange(burst, index, timeout=dice.choice([3, 3, 3, 50]) * MS)
        rig.wait(SECOND / 4)
        assert [counter(rig, "internal_errors", name) for name in ("bus1", "bus2")] == [0, 0]
        heard(rig, rtu("01 08 0001 0000"))
        assert heard(rig, RESTORE) == RESTORE
        assert heard(rig, v.ADDRESSES[1], bus=1) == ACK

    def test_ctrl_c_in_mid_reply_leaves_the_driver_off_and_the_port_silent(self, rig):
        rig.run(rig.send(0, rtu("01 03 0000 007D")) + 20 * MS)
        assert rig.driver_is_on(0)
        rig.interrupt()
        assert not rig.driver_is_on(0)
        assert heard(rig, Q) == b""
        rig.type(b"\x02\x04")  # a soft reset runs main.py again
        rig.run_until(lambda: b'"ready"' in rig.printed)
        assert heard(rig, Q) == R


class TestSettings:
    @pytest.fixture(scope="class", autouse=True)
    @classmethod
    def _boot(cls, rig, field_map):
        first = bus(field_map, strict=True, echo=True)
        second = bus(field_map, baud=460800, parity="odd", stop_bits=2, reply_delay_ms=5)
        rig.boot(resolve([first, second]))

    @pytest.mark.parametrize(("characters", "reply"), [(1.5, R), (1.55, b""), (5, b"")])
    def test_strict_mode_drops_a_frame_with_a_gap_over_t15(self, rig, characters, reply):
        assert heard(rig, Q[:4], characters * CHARACTER / MS, Q[4:]) == reply

    @pytest.mark.parametrize(("characters", "reply"), [(3.5, R), (3.4, b"")])
    def test_strict_mode_wants_t35_before_a_frame(self, rig, characters, reply):
        assert heard(rig, OTHERS_REQUEST, characters * CHARACTER / MS, Q) == reply

    def test_strict_mode_takes_back_a_reply_if_a_character_comes_before_t35(self, rig):
        assert heard(rig, Q, 3 * CHARACTER / MS, b"\x55") == b""
        assert heard(rig, b"\0" + Q) == b""
        assert heard(rig, Q) == R

    def test_with_echo_a_write_is_answered_once_and_so_is_its_repeat(self, rig):
        before = counter(rig, "frames")
        _, first = rig.exchange(WRITE)
        assert (
            heard(rig, (first.last_stop_ends_at + T35 - rig.now) / MS, WRITE) == first.data == WRITE
        )
        assert counter(rig, "frames") == before + 2

    def test_the_reply_delay_is_kept_in_hardware(self, rig):
        ended_at, reply = rig.exchange(Q, bus=1)
        assert (reply.data, reply.errors) == (R, 0)
        assert 5 * MS <= reply.enabled_at - ended_at < 5.01 * MS
        assert reply.released_at - reply.first_bit_at == pytest.approx(
            7 * 12 * SECOND / 460800, rel=0.01
        )

    def test_reception_goes_on_when_the_dma_count_starts_again(self, rig):
        request = rtu("01 10 0000 007B F6" + "00" * 246)
        for _ in range(70):  # more than 2**14 characters
            assert rig.exchange(request, bus=1)[1].data == rtu("01 10 0000 007B")


class TestTime:
    @pytest.fixture(scope="class", autouse=True)
    @classmethod
    def _boot(cls, rig, field_map):
        rig.boot(resolve([bus(field_map), bus("mcd3000,name=pump,inertia=0.5,par24=5")]))

    def test_par_22_changes_the_rate_on_the_wire(self, rig):
        rig.reboot()
        for setting, baud in ((1, 1200), (2, 2400), (3, 4800), (5, 19200), (4, 9600)):
            for request in (v.ADDRESSES[1], v.UPLOAD, parameter(22)):
                assert rig.exchange(request, bus=1)[1].data == ACK
            assert rig.exchange(value(setting), bus=1)[1].data == value(setting)
            assert heard(rig, NAK, 30, v.ADDRESSES[1], bus=1) == b""
            rig.set_baud(1, baud)
        assert heard(rig, v.ADDRESSES[1], 20, v.STATUS, bus=1) == ACK + v.READY

    @pytest.mark.parametrize("wraps_at_ms", [1 << 30, 3 << 30], ids=["12 days", "37 days"])
    def test_the_ticks_wrap_in_mid_frame_and_mid_start(self, rig, wraps_at_ms):
        wrap = wraps_at_ms * MS
        rig.reboot(uptime_ms=wraps_at_ms - 2500)
        rig.exchange(v.ADDRESSES[1], bus=1)
        started_at, _ = rig.exchange(v.START, bus=1, at=wrap - 500 * MS)
        rig.send(0, WRITE_TWO[:6], at=wrap - 10 * MS)
        ended_at, reply = rig.exchange(WRITE_TWO[6:], at=wrap + 10 * MS)
        assert reply.data == rtu("01 10 0004 0002")
        assert 0 <= reply.first_bit_at - ended_at - T35 <= 100 * US
        assert not rig.driver_is_on(0)
        # As on CPython, this start takes 1.7 s.
        for after_ms, status in ((1400, v.STARTING), (1900, v.RUNNING)):
            assert rig.exchange(v.STATUS, bus=1, at=started_at + after_ms * MS)[1].data == status

    def test_single_precision_trips_when_the_first_order_law_says(self, rig):
        """From 20 %, 1.1 times FLC takes 465.2 s x ln((115.24 - 20) / (115.24 - 105)): 1037.5 s."""
        rig.reboot()
        rig.request("advance", seconds=30 * 86400)
        for signal, setting in (("mode", "remote"), ("terminal", "start"), ("load", 1.1)):
            rig.request("set", unit="pump", signal=signal, value=setting)
        rig.request("advance", seconds=10)
        rig.request("set", unit="pump", signal="thermal", value=20)
        for seconds, trip in ((1037, "none"), (1, "overload")):
            rig.request("advance", seconds=seconds)
            assert rig.request("get", unit="pump", signal="trip") == trip
