"""`mccsim clone`, on stand-ins and on devices with quirks."""

import subprocess

import pytest

import mccsim
from mccsim.maps.reader import read_map
from mccsim.protocols.modbus import cloning
from tests.support.served import MCCSIM, PATIENCE

ORIGINAL = "ref,words,default,access\n00003,9,1,\n30001,300,7,\n30302,,8,\n"
ORIGINAL += "40005,,9,\n40006,,1,w\n40007,,9,"
EXPECTED = {("coil", n): 1 for n in range(2, 11)} | {("input", n): 7 for n in range(300)}
EXPECTED |= {("input", 301): 8, ("holding", 4): 9, ("holding", 6): 9}
RANGES = [w for r in ("1-20", "10001-10009", "30001-30310", "40001-40009") for w in ("--range", r)]


def clone(*words):
    return subprocess.run([*MCCSIM, "clone", *map(str, words)], capture_output=True, text=True)


def cells(path):
    return {
        (p.table, p.address + n): word for p in read_map(path) for n, word in enumerate(p.initial)
    }


@pytest.fixture
def bench(write_map):
    write_map(ORIGINAL)
    text = '[[bus]]\nmodbus_tcp = "127.0.0.1:0"\n[[bus.device]]\nkind = "map.csv"\naddress = 5'
    with mccsim.Bench.start(write_map(text, "bench.toml"), timeout=PATIENCE) as bench:
        yield bench


@pytest.mark.parametrize("over_tcp", [False, True])
def test_it_finds_every_value_by_reading(bench, tmp_path, over_tcp):
    link = (
        ["--modbus-tcp", "{}:{}".format(*bench.tcp_address())]
        if over_tcp
        else ["--port", bench.port()]
    )
    result = clone(tmp_path / "copy.csv", *link, "--address", 5, "--timeout", PATIENCE, *RANGES)
    assert (result.returncode, cells(tmp_path / "copy.csv")) == (0, EXPECTED), result.stderr
    assert all(frame.is_poll for frame in bench.record.frames() if frame.from_master)


def test_a_silent_device_leaves_no_file_and_none_is_replaced(bench, tmp_path):
    result = clone(tmp_path / "copy.csv", "--port", bench.port(), "--timeout", 0.05)
    assert (result.returncode, "unit 1 gave no reply" in result.stderr) == (1, True)
    assert not (tmp_path / "copy.csv").exists()
    result = clone(tmp_path / "map.csv", "--port", bench.port(), "--address", 5)
    assert (result.returncode, (tmp_path / "map.csv").read_text()) == (2, ORIGINAL)


def test_a_device_that_is_busy_at_times_and_gives_only_whole_pairs():
    requests = []

    def read(table, address, count):
        requests.append(address)
        if table == "coil":
            raise mccsim.RefusedError("", 1)
        if len(requests) % 3 == 0:
            raise mccsim.RefusedError("", 6)
        if address % 2 or count % 2 or not 10 <= address <= 40 - count:
            raise mccsim.RefusedError("", 2)
        return list(range(address, address + count))

    assert (list(cloning.explore(read, "coil", range(99))), requests) == ([], [0])
    assert list(cloning.explore(read, "input", range(99))) == [
        ("input", n, n) for n in range(10, 40)
    ]
