"""The MM200 as its Communications Guide describes it on the wire."""

import struct
from pathlib import Path

import pytest

from tests.support import mm200 as m
from tests.support.frames import hex_, rtu
from tests.support.master import Master, RefusedError

ROWS = [line.split() for line in Path(__file__).with_name("setpoints.txt").read_text().splitlines()]
SETPOINTS = [(40001 + int(address, 16), *map(int, rest)) for address, *rest in ROWS[1:]]


def refused(code):
    return pytest.raises(RefusedError, match=code)


def test_the_guides_example_frames_with_their_crcs_corrected(virtual):
    bench = virtual("mm200@17,starter_type=reversing")
    master = Master(bench.ask, 17)
    master.write_many(40001 + 0x6B, [0x022B, 0, 0x64])  # what table 1 takes them to hold
    master.operate(m.START_B)
    bench.set("internal_fault", True, 17)  # with auto and contactor B, table 6's status
    for request, reply in (
        ("11 03 00 6B 00 03 76 87", "11 03 06 02 2B 00 00 00 64 C8 BA"),
        ("11 04 00 08 00 01 B2 98", "11 04 02 00 00 78 F3"),
        ("11 05 00 01 FF 00 DF 6A", "11 05 00 01 FF 00 DF 6A"),
        ("11 06 04 5C 00 02 CB B9", "11 06 04 5C 00 02 CB B9"),
        ("11 07 4C 22", "11 07 2C 22 28"),
        ("11 08 00 00 00 00 E2 9B", "11 08 00 00 00 00 E2 9B"),
        ("11 10 04 5C 00 02 04 00 02 01 F4 31 11", "11 10 04 5C 00 02 82 7A"),
        ("11 10 00 80 00 02 04 00 05 00 01 7E CE", "11 10 00 80 00 02 42 B0"),
        ("11 08 00 00 00 00 E0 0B", ""),  # as printed
    ):
        assert bench.ask(hex_(request), 50) == hex_(reply)
    assert master.read(40001 + 0x45C, 2) == [2, 0x01F4]


def test_a_factory_relay_holds_the_printed_defaults_and_zeros_in_between(virtual):
    master = Master(virtual("mm200,preset=factory").ask, 254)
    expected = [0] * 1588
    for reference, words, _, _, _, default in SETPOINTS:
        expected[reference - 40001 : reference - 40001 + words] = [default] * words
    found = [w for at in range(0, 1588, 125) for w in master.read(40001 + at, min(125, 1588 - at))]
    assert found == expected


@pytest.mark.parametrize("row", SETPOINTS, ids=lambda row: str(row[0]))
def test_a_setpoint_takes_its_limits_and_nothing_past_them(relay, row):
    first, words, lowest, highest, step, _ = row
    size = 2 if words == 2 else 1
    for reference in {first, first + words - size}:

        def write(value, reference=reference):
            relay.write_many(reference, divmod(value, 0x10000)[-size:])

        for value in (lowest + step, lowest, highest):
            write(value)
            assert (relay.word(reference) if size == 1 else relay.long(reference)) == value
            if reference == 41110:  # Comms Security is on, and shuts out anyone without this
                relay.write(41112, 22222)
        for value in {lowest - 1, highest + 1, lowest + 1 if step > 1 else -1} - {-1, 0x10000}:
            with refused("03"):
                write(value)
            if size == 1:
                with refused("03"):
                    relay.write(reference, value)
        assert (relay.word(reference) if size == 1 else relay.long(reference)) == highest


def test_one_bad_value_spoils_the_whole_write(relay):
    for reference, values in ((40704, [20, 40, 101]), (40517, [4, 0, 10, 11])):
        before = relay.read(reference, len(values))
        with refused("03"):
            relay.write_many(reference, values)
        assert relay.read(reference, len(values)) == before


@pytest.mark.parametrize(
    ("request_", "code"),
    [
        *((f"{function:02X} 0000 0001", "01") for function in (1, 2)),
        ("0F 0000 0001 01 01", "01"),
        ("11", "01"),
        ("16 0000 0000 0000", "01"),
        ("2B 0E 01 00", "01"),
        ("03 0634 0001", "02"),
        ("03 0633 0002", "02"),
        ("04 08E0 0001", "02"),
        ("04 08DF 0002", "02"),
        ("06 0634 0000", "02"),
        ("05 0006 FF00", "02"),
        ("03 0000 007E", "03"),
        ("04 0000 007E", "03"),
        ("04 0000 0101", "03"),
        ("04 0000 0000", "03"),
        ("05 0004 0000", "03"),
        ("08 0000 1234", "03"),
        ("08 000B 0000", "03"),
        ("10 0000 003D 7A" + "0000" * 61, "03"),
        ("10 0000 0002 02 0000", "03"),
        ("10 0080 0002 04 0005 0006", "03"),
    ],
)
def test_exceptions(relay, request_, code):
    with refused(code):
        relay.ask(hex_(request_)[0], hex_(request_)[1:])
    assert relay.get("state") == "ready"


def test_the_ends_of_the_map_and_the_longest_write(relay):
    assert relay.read(30001 + 0x08DF - 124, 125) == [0] * 125
    relay.write_many(40001, list(range(60)))
    assert relay.read(40001, 60) == list(range(60))


def test_a_broadcast_is_ignored(relay):
    assert relay.bench.ask(rtu("00 05 0004 FF00"), 50) == b""
    assert relay.get("state") == "ready"


def test_identity(make):
    relay = make("serial_number=MM2A1234,firmware_version=1.23,motor_name=Feed pump")
    assert relay.read(30001, 3) == [0x4D39, 1, 123]
    assert struct.pack(">6H", *relay.read(30008, 6)) == b"MM2A1234\0\0\0\0"
    assert struct.pack(">5H", *relay.read(40285, 5)) == b"Feed pump\0"
    relay.write_many(41040, [0x0C14, 2026])
    assert relay.read(30049, 2) == [0x0C14, 2026]


def test_the_command_registers_run_an_operation_only_when_armed(relay):
    relay.write_many(40129, [4, m.START_A])
    relay.write(40129, 5)
    assert relay.contactor() == ""
    relay.write(40130, m.START_A)
    assert relay.contactor() == "A"
    relay.write_many(40128, [0, 5, m.STOP, 0])
    relay.write(40130, 0)
    assert relay.contactor() == ""


def test_the_user_map(relay):
    assert relay.read(30524, 125) == [0x4D39] * 125
    relay.write_many(40524, [30336, 30310])  # the guide's example
    relay.write_many(40643, [30328, 30329, m.FLA, 35000, 43763, 30524])
    relay.run()
    assert relay.read(30523, 4) == [0, 80, 4, 0x4D39]
    assert relay.read(30643, 7) == [0, 800, 1000, 0, 0, 0, 0]
    assert relay.read(40524, 2) == [30336, 30310]
    assert relay.get("user_map_values")["words"][:2] == [80, 4]


def test_communication_settings_wait_for_a_power_cycle(virtual):
    bench = virtual("mm200@1,name=a", "mm200@2,name=b")
    Master(bench.ask, 1).write_many(40172, [254, 1])
    assert Master(bench.ask, 1).word(40172) == 254
    bench.request("power", unit="a", value="cycle")
    for address in (1, 254):  # the line is still at the other relay's rate
        with refused("silence"):
            Master(bench.ask, address).word(40172)
    Master(bench.ask, 2).write(40173, 1)
    bench.request("power", unit="b", value="cycle")
    assert bench.get("baud", "bus1") == 19200
    assert Master(bench.ask, 254).word(40172) == 254


def test_two_relays_on_one_address_drown_each_other(virtual):
    bench = virtual("mm200@1,name=a", "mm200@2,name=b")
    Master(bench.ask, 1).write(40172, 2)
    bench.request("power", unit="a", value="cycle")
    with refused("silence"):
        Master(bench.ask, 2).word(40172)
    assert "a and b now share address 2" in bench.request("info")["warnings"][0]
    bench.request("power", unit="b", value="off")
    assert Master(bench.ask, 2).word(40172) == 2


class TestSecurity:
    ENTRY, LEVEL = 41112, 30302

    @pytest.fixture
    def relay(self, make):
        return make("comms_security=on,access_switch_input=input7,access_switch_level=3")

    def test_without_a_passcode_a_master_can_read_and_stop(self, relay):
        assert relay.word(self.LEVEL) == 0
        relay.operate(m.STOP)
        for attempt in (
            lambda: relay.operate(m.START_A),
            lambda: relay.write_many(40129, [5, m.START_A]),
            lambda: relay.write(m.CURVE, 5),
            lambda: relay.write_many(41110, [0, 1, 22222]),
            lambda: relay.write_many(40140, [0, 0]),
        ):
            with refused("02"):
                attempt()

    def test_level_1_operates_and_level_2_sets(self, relay):
        relay.write(self.ENTRY, 11111)
        relay.write_many(40129, [5, m.START_A])
        assert (relay.word(self.LEVEL), relay.contactor()) == (1, "A")
        for attempt in (lambda: relay.write(m.CURVE, 5), lambda: relay.operate(99)):
            with refused("02"):
                attempt()
        relay.write(self.ENTRY, 22222)
        relay.write(m.CURVE, 5)
        assert relay.word(self.LEVEL) == 2
        relay.bench.request("power", unit=1, value="cycle")
        assert relay.word(self.LEVEL) == relay.word(self.ENTRY) == 0

    def test_the_access_switch_and_a_passcode_that_is_off_give_their_levels(self, relay):
        relay.set("input7", True)
        assert relay.word(self.LEVEL) == 3
        assert {14, 32} <= relay.controls()
        relay.write(41106, 55556)
        relay.set("input7", False)
        assert relay.word(self.LEVEL) == 1
