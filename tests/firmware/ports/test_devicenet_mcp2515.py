"""The firmware on an MCP2515's driver, with a fake of the chip's registers behind it."""

from itertools import count

import pytest

from mccfw.ports.mcp2515 import Mcp2515
from tests.support import devicenet
from tests.support.devicenet import POLL
from tests.support.devicenet_controller import EFLG, FakeMcp2515
from tests.support.virtual import VirtualPlatform

RELAY = "mm200@5,protocol=devicenet"


class Master(devicenet.Master):
    def __init__(self, bench, chip):
        self.bench, self.chip = bench, chip

    def put(self, *sent):
        for frame in sent:
            self.chip.hear(int(frame[:3], 16), bytes.fromhex(frame[3:]))

    def send(self, *sent, ms=0):
        self.put(*sent)
        self.bench.pause(ms)
        heard, self.chip.sent = self.chip.sent, []
        return [f"{identifier:03X} {data.hex(' ')}" for identifier, data in heard]

    def count(self, name):
        self.bench.pause(200)
        return self.bench.get(name, "bus1")


@pytest.fixture
def attach(virtual, monkeypatch):
    def attach(*specs, mhz=16, **bus):
        chip = FakeMcp2515(1_000_000 * mhz)

        def open_can(_platform, _index, line, _wiring):
            port = Mcp2515(chip.transfer, line, chip.crystal_hz)
            chip.on_interrupt = port.interrupt
            return port

        monkeypatch.setattr(VirtualPlatform, "open_can", open_can)
        return Master(virtual(*specs, **bus), chip)

    return attach


@pytest.fixture
def master(attach):
    master = attach(RELAY)
    assert [frame[:6] for frame in master.send(ms=2100)] == ["42F 00"] * 2
    return master.connect()


@pytest.mark.parametrize("baud", [125000, 250000, 500000])
@pytest.mark.parametrize("mhz", [8, 12, 16, 20])
def test_each_crystal_gives_each_rate(attach, mhz, baud):
    rate, sample_point = attach(RELAY, mhz=mhz, baud=baud).chip.timing()
    assert rate == baud
    assert sample_point >= (0.75 if (mhz, baud) == (8, 500000) else 0.8)


def test_a_master_polls_reads_and_starts(master):
    assert (len(master.poll()), len(master.get("b0 01 19"))) == (38, 211)
    master.ask("10 b1 01 01 04")
    assert (master.poll()[0] & 0x10, master.count("overruns")) == (0x10, 0)


def test_only_its_nodes_frames_are_let_in(attach):
    master = attach("mm200@4-5,protocol=devicenet")
    master.send("424", "42D 01", "434", "41C", "3C5", "62C")
    master.chip.hear(0x42D, b"", remote=True)
    assert master.count("frames") == 2


def test_frames_that_come_during_a_read_keep_their_order(master):
    """The second goes to the second buffer, and the third to the first, which is free again."""
    rest = POLL[1:]
    master.chip.during_transfer = lambda instruction: (
        rest
        and instruction != 0x94
        and len(rest) % 2 == (instruction == 0xA0)
        and master.put(rest.pop(0))
    )
    assert len(master.send(POLL[0])) == 6


def test_a_frame_during_the_last_look_at_the_status_is_not_left_waiting(master):
    transfer, late = master.chip.transfer, [POLL[1]]
    port = master.bench.loop.bench.buses[0].port

    def then_a_frame(written, answer):
        transfer(written, answer)
        if late and written[0] == 0xA0 and not answer[1]:
            master.put(late.pop())

    port._transfer = then_a_frame
    assert len(master.send(POLL[0], *POLL[2:])) == 6


def test_a_late_interrupt_loses_frames_and_says_so(master):
    interrupt, master.chip.on_interrupt = master.chip.on_interrupt, lambda: None
    master.put(*POLL)
    master.chip.on_interrupt = interrupt
    assert (master.send(), master.count("overruns"), len(master.poll())) == ([], 1, 38)


def test_a_flood_fills_the_ring_and_no_more(master):
    master.send(*["42B"] * 40)
    assert (master.count("overruns"), len(master.poll())) == (9, 38)


def test_frames_leave_one_by_one_on_the_interrupt(master):
    master.chip.acknowledged = False
    assert master.send(*POLL) == []
    for _ in range(6):
        master.chip.transmit()
    assert [data[0] for _, data in master.chip.sent] == [0x00, 0x41, 0x42, 0x43, 0x44, 0x85]


def test_what_nobody_acknowledges_does_not_pile_up(master):
    master.chip.acknowledged = False
    for _ in range(10):
        master.poll()
    assert master.count("unsent") == 30


def test_bus_off_is_counted_once(master):
    master.chip.registers[EFLG] = 0x20
    assert master.count("bus_offs") == master.count("bus_offs") == 1


def test_it_follows_a_new_mac_id_and_rate_and_leaves_the_bus_when_closed(master):
    for name, value in (("devicenet_mac_id", 9), ("devicenet_baud_rate", 1)):
        master.bench.set(name, [value], 5)
    master.bench.request("power", unit=5, value="cycle")
    master.send(ms=2100)
    assert master.send("44E 01 4b 03 01 01 01") == ["44B 01 cb 00"]
    assert master.chip.timing()[0] == 250000
    master.bench.loop.bench.close()
    assert not master.chip.is_on_the_bus()


@pytest.mark.parametrize("level", [0x00, 0xFF])
def test_a_chip_that_is_not_there(attach, monkeypatch, level):
    def nothing(_chip, _written, answer):
        answer[:] = bytes([level]) * len(answer)

    monkeypatch.setattr(FakeMcp2515, "transfer", nothing)
    with pytest.raises(OSError, match="no MCP2515 answers"):
        attach(RELAY)


def test_a_chip_that_resets_itself_is_set_up_again(master):
    master.chip.transfer(b"\xc0", bytearray(1))
    assert (master.count("dropouts"), len(master.poll())) == (1, 38)


def test_a_chip_that_comes_loose_holds_nothing_up(master):
    def all_ones(_written, answer):
        answer[:] = b"\xff" * len(answer)

    port = master.bench.loop.bench.buses[0].port
    port._transfer = all_ones
    assert master.count("dropouts") == master.count("dropouts") == 1
    port._transfer = master.chip.transfer
    master.send(ms=200)
    assert len(master.poll()) == 38


def test_the_response_to_a_reset_leaves_before_the_new_mac_id_is_taken(master):
    chip, transfers = master.chip, count()
    master.bench.set("devicenet_mac_id", [9], 5)
    chip.acknowledged = False
    chip.during_transfer = lambda _instruction: next(transfers) % 40 == 39 and chip.transmit()
    heard = master.send("42C 01 05 01 01", ms=4000)
    assert [frame[:9] for frame in heard] == ["42B 01 85", "44F 00 a0", "44F 00 a0"]
