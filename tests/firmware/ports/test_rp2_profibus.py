"""PROFIBUS on the emulated RP2040, in emulated time."""

import pytest

from benchmarks import profibus
from benchmarks.benches import bus
from benchmarks.profibus import ask, telegram
from mccsim.bench.resolve import resolve
from mccsim.boards.emulator.chip import BAD_PARITY
from mccsim.boards.emulator.rig import MS, SECOND
from mccsim.protocols.profibus.gsd import MAX_TSDR
from tests.support.frames import ACK, address, code, hex_

BAUD = 93750
BIT = SECOND / BAUD
STATUS, PRESENT = hex_("10 08 02 49 53 16"), hex_("10 02 08 00 0A 16")
TOKEN = hex_("DC 02 02")


def heard(rig, *script):
    """Bytes, and silences in bit times. Returns all that the chip sent."""
    rig.transmissions, at = [], rig.now + 5 * MS
    for step in script:
        at = at + step * BIT if isinstance(step, int) else rig.send(0, step, at)
    rig.run(at + 10 * MS)
    return b"".join(each.data for each in rig.transmissions)


class TestTheLine:
    @pytest.fixture(scope="class", autouse=True)
    @classmethod
    def _boot(cls, rig):
        profibus.boot(rig, [profibus.mcontrol()], BAUD)

    @pytest.mark.parametrize(("silence", "reply"), [(33, PRESENT), (32, b""), (0, b"")])
    def test_a_request_counts_only_after_tsyn(self, rig, silence, reply):
        assert heard(rig, TOKEN, silence, STATUS) == reply

    def test_another_slaves_reply_is_no_request_and_no_error(self, rig):
        before = rig.request("get", unit="bus1", signal="bad_frames")
        others = telegram(9, 2, 0x6D, b"\0"), 11, telegram(2, 9, 0x08, STATUS)
        assert heard(rig, *others, 33, STATUS) == PRESENT
        assert rig.request("get", unit="bus1", signal="bad_frames") == before

    def test_gaps_within_a_request_are_borne_but_not_damage(self, rig):
        assert heard(rig, STATUS[:1], 5, STATUS[1:4], 30, STATUS[4:]) == PRESENT
        assert heard(rig, STATUS[:3], 33, STATUS[3:]) == b""
        assert heard(rig, [*STATUS[:3], STATUS[3] | BAD_PARITY, *STATUS[4:]]) == b""
        assert heard(rig, STATUS[:3], 33, STATUS) == PRESENT

    def test_it_keeps_its_rate_through_a_burst_of_noise(self, rig):
        assert heard(rig, b"\x55" * 2000, 33, STATUS) == PRESENT

    def test_it_finds_each_rate(self, rig):
        for baud in (187500, 9600, 45450, 19200, BAUD):
            rig.set_baud(0, baud)
            began = rig.now
            while (reply := rig.exchange(STATUS, timeout=30 * MS)[1]) is None:
                assert rig.now < began + 3 * SECOND, baud
            assert (reply.data, rig.request("get", unit="bus1", signal="baud")) == (PRESENT, baud)
            rig.wait(100 * MS)


class TestTiming:
    def test_a_reply_comes_at_min_tsdr_and_never_before_tsyn(self, rig):
        baud, bit = 19200, SECOND / 19200
        profibus.boot(rig, [profibus.mcontrol()], baud)
        for min_tsdr, bits in ((255, 255), (45, 45), (11, 33)):
            profibus.connect(rig, profibus.mcontrol(), baud, min_tsdr)
            rig.wait(20 * MS)
            ended_at, reply = rig.exchange(STATUS)
            assert bits <= (reply.first_bit_at - ended_at) / bit <= bits + 1
            assert 0 <= reply.released_at - reply.last_stop_ends_at <= bit

    @pytest.mark.parametrize("baud", [93750, 187500])
    @pytest.mark.parametrize("kinds", [("mcontrol", "gateway"), ("relay",)], ids="+".join)
    def test_every_reply_is_within_the_gsds_time(self, rig, baud, kinds):
        slaves, times = [getattr(profibus, kind)() for kind in kinds], profibus.Times()
        profibus.boot(rig, slaves, baud)
        profibus.measure(rig, slaves, baud, 5 * len(slaves), times)
        bits = times.exchange_bits + times.service_bits
        assert 11 <= min(bits) <= max(bits) <= MAX_TSDR[baud]
        assert times.during_collection > 5

    def test_no_reply_waits_for_the_stack_while_a_motor_is_switched(self, rig):
        assert max(profibus.while_switching(rig, 187500, 40)) <= MAX_TSDR[187500]

    def test_the_reply_path_takes_no_heap(self, rig):
        assert profibus.reply_path_bytes(rig, 2) == 0


class TestTwoPorts:
    def test_a_gateway_is_the_master_of_its_second_port(self, rig):
        rig.boot(resolve([bus("fs1135@3,subnetwork=sub", baud=BAUD), bus(name="sub")]))
        rig.set_baud(1, 19200)
        gateway = profibus.gateway()
        gateway.configuration = hex_("19 22 94")
        profibus.connect(rig, gateway, BAUD)
        answers = {address(1): ACK, code("C22"): code("0053"), code("C18"): code("00FF")}
        answers |= {code("D10"): code("0300"), code("D12"): code("0999")}
        until = rig.now + SECOND
        while rig.now < until:
            rig.transmissions = []
            rig.run(until, stop_at="reply")
            for said in rig.transmissions:
                rig.send(1, answers.get(said.data, b""), rig.now + 2 * MS)
        rig.wait(60 * MS)
        reply = ask(rig, gateway.request(bytes(3)), BAUD)
        assert reply.data[7:-2] == hex_("00 00 01 00 00 00 00 00 00 00 53 FF 2C 01 FA")

    def test_saves_wait_while_a_station_exchanges_data(self, rig):
        slave = profibus.mcontrol()
        profibus.boot(rig, [slave], BAUD)
        ask(rig, slave.request(slave.commands[0]), BAUD)
        rig.wait(3 * SECOND)
        assert rig.request("info")["saves"] == 0
        ask(rig, slave.request(hex_("40 01 01 00 0C 43 00"), 61), BAUD)
        rig.wait(SECOND)
        assert rig.request("info")["saves"] == 1
