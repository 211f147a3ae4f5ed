"""A user's data map, from the CSV to the wire."""

import struct

import pytest

from mccsim.errors import UsageError
from tests.support.mns import REMOTE, START_CW, Gateway

HEADER = "reference,signal,motor,stride,bit,type,words,scale\n"


@pytest.fixture
def make(virtual, write_map):
    def make(rows, *others, header=HEADER):
        path = write_map(header + rows)
        spec = f"mns-gateway@1,name=a,motors=4,flc=33.3,data_map={path}"
        return Gateway(virtual(spec, *others), 1)

    return make


def test_numbers_in_every_type_and_word_order(make):
    gateway = make(
        "40001,command,2\n"
        "30001,current,2,,,f32,big\n"
        "30003,current,2,,,f32,little\n"
        "30005,current,2,,,u32,little,0.0001\n"
        "30007,current,2,,,u16,,0.1\n"
        "30008,current,2,,,i16,,0.0001\n"
        "30009,running_hours,2,,,i32\n"
        "30011,starts,2\n"
    )
    for word in (REMOTE, START_CW):
        gateway.write(40001, word)
    gateway.advance(7200)
    high, low = struct.unpack(">2H", struct.pack(">f", 26.64))
    assert gateway.read(30001, 4) == [high, low, low, high]
    assert gateway.read(30005, 7) == [266400 % 65536, 266400 // 65536, 266, 32767, 0, 2, 1]


def test_ranges_strides_and_bits(make):
    gateway = make(
        "40001,bit_commands,3-4,10\n"
        "40002,runs,3-4,10,0\n"
        "40002,stopped,3-4,10,15\n"
        "40003,Runs,4\n"
        "10001,runs,all\n"
    )
    gateway.write_many(40001, [0] * 10 + [0x24, 0x1111])
    assert gateway.read(40001, 12) == [0, 0x8000, 1] + [0] * 7 + [0x24, 1]
    assert gateway.read(10001, 5) == [0, 0, 0, 1, 0]
    assert gateway.read(11001, 21) == [0] * 21


def test_a_pair_has_its_bits_where_the_map_says(make):
    rows = "10007,primary\n10009,redundancy_error\n40100,change_over\n"
    gateway = make(rows, "mns-gateway@2,backup_of=a")
    assert gateway.read(10007, 3) == [1, 0, 0]
    gateway.write(40100, 1)
    gateway.set("redundancy_link", False)
    assert gateway.read(10007, 3) == [0, 0, 1]
    with pytest.raises(UsageError, match="needs rows for change_over, redundancy_error"):
        make("10007,primary\n", "mns-gateway@2,backup_of=a")


def test_a_spreadsheets_spellings(make):
    header = "Table;Address;Name;Device Number;Data type;Scale\n"
    gateway = make("Input Register;0;FLC;1 \N{EN DASH} 2;UINT16;0,1\n", header=header)
    assert gateway.read(30001, 3) == [333, 333, 0]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("30001,curent,1", "did you mean 'current'"),
        ("30001,,1", "names no signal"),
        ("30001,current", "give a number"),
        ("30001,current,5", "from 1 to 4"),
        ("30001,current,3-2", "from 1 to 4"),
        ("10001,primary,1", "leave it empty"),
        ("30001,primary", "is a discrete input"),
        ("10001,primary\n10002,primary", "line 3: primary is mapped twice"),
        ("00001,runs,1", "no coils"),
        ("30001,command,1", "is a holding register"),
        ("10001,current,1", "put it in registers"),
        ("30001,current,1,,,f64", "put it in registers"),
        ("30001,runs,1,,,f32", "leave its type"),
        ("30001,current,1,,3", "bit: "),
        ("30001,flc,1,,,f32,,1e-40", "from 1e-9"),
        ("30001,runs,1,,16", "0 to 15"),
        ("30001,current,all,1,,f32", "stride: "),
        ("30001,current,1,,,u16,4", "give a range"),
        ("39998,current,all", "runs past address 9999"),
        ("30001,current,all\n30004,thermal,1", "line 3: input address 3 is already used on line 2"),
        ("30001,runs,1,,2\n30001,alarm,2,,2", "already used"),
        ("30001,runs,1,,2\n30001,alarm,1", "already used"),
    ],
)
def test_a_mistake_is_named_with_its_line(make, rows, message):
    with pytest.raises(UsageError, match=r"map\.csv, line") as raised:
        make(rows)
    assert message in str(raised.value)


@pytest.mark.parametrize(
    ("row", "count"),
    [("thermal,1,,,u16,,0.1", 0.1), ("running_hours,1,,,u16,,0.001", 0.001)],
    ids=["thermal", "running_hours"],
)
def test_a_value_that_drifts_is_shown_afresh_as_it_passes_each_count(make, row, count):
    """The motor's own signal is always exact. It warms for a minute, and then it cools."""
    gateway = make(f"30001,{row}\n")
    signal, seen = "motor1." + row.partition(",")[0], set()
    for key in ("start_cw", "stop"):
        gateway.bench.set("motor1.panel", key)
        for _ in range(120):
            before = round(gateway.bench.get(signal) / count)
            gateway.bench.pause(500)
            shown, now = gateway.word(30001), round(gateway.bench.get(signal) / count)
            assert min(before, now) <= shown <= max(before, now)
            seen.add(shown)
    assert len(seen) > 15
