"""A board's [[can]], and a DeviceNet bench built for it."""

import json

import pytest

from benchmarks.benches import bus
from mccsim.bench.resolve import resolve
from mccsim.boards.building import budget
from mccsim.boards.building.files import assemble
from mccsim.boards.building.fitting import fit
from mccsim.boards.emulator.rig import Rig
from mccsim.boards.reader import find_board, read_board
from mccsim.config.plan import Plan
from mccsim.errors import MccsimError, UsageError
from tests.support.frames import rtu
from tests.support.interpreters import require_runtime

RELAY = "mm200@5,protocol=devicenet"
PINS = {"sck": 10, "mosi": 11, "miso": 12, "cs": 13, "interrupt": 14, "crystal_mhz": 8}


def board(top='chip = "rp2040"', **pins):
    lines = [f"{key} = {value}" for key, value in (PINS | pins).items() if value is not None]
    return "\n".join([top, "[[can]]", *lines, ""])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (board(mosi=19), r"line 4: mosi: GP19 is not SPI1's mosi; use one of \[11, 15, 27\]"),
        (board(sck=9), "GP9 is not SPI1's sck"),
        (board(cs=10), "GP10 is used for the CAN controller's sck"),
        (board(interrupt=None), "has no interrupt"),
        (board(crystal_mhz=11), "one of 8, 12, 16, 20"),
        (board(crystal=8), "did you mean 'crystal_mhz'"),
        (board() + "[[can]]", "has one CAN controller"),
        (board('chip = "rp2040"\npython = "circuitpython"'), "only under MicroPython"),
        (board('chip = "esp32"', sck=34), "GPIO34 is only an input"),
    ],
)
def test_a_mistake_is_named(write_map, text, message):
    with pytest.raises(UsageError, match=message):
        read_board(write_map(text, "mine.toml"))


def test_each_bus_gets_its_own_sort_of_port():
    pico = find_board("pico-can")
    plan = fit(Plan(resolve([bus(RELAY), bus("mcd3000@1")])), pico, None)
    buses = json.loads(assemble(plan, pico)["mccfw/bench/bench.json"])["buses"]
    assert (buses[0]["port"]["spi"], buses[0]["port"]["sck"], buses[1]["port"]["tx"]) == (0, 18, 0)


@pytest.mark.parametrize(
    ("name", "specs", "message"),
    [
        ("pico", [RELAY], "such as pico-can"),
        ("pico-can", [RELAY, RELAY], "has 1 CAN controller"),
        ("pico-can", ["mm200", "mm200"], "has 1 port"),
    ],
)
def test_a_bench_that_the_board_cannot_serve(name, specs, message):
    with pytest.raises(UsageError, match=message):
        fit(Plan(resolve([bus(spec) for spec in specs])), find_board(name), None)


def test_on_the_emulated_rp2040_it_misses_the_chip_or_serves_beside_modbus():
    require_runtime("rp2040")
    buses = resolve(
        [bus("mm200@1,name=fan"), bus(RELAY + ",same_as=fan", "mm200@6-7,protocol=devicenet")]
    )
    with Rig("pico-can", has_can=False) as rig, pytest.raises(MccsimError, match="no MCP2515"):
        rig.boot(buses)
    with Rig("pico-can") as rig:
        rig.boot(buses)
        rig.wait(2.5e9)
        assert rig.request("get", unit=5, signal="devicenet_state") == "online"
        assert bytes(rig.exchange(rtu("01 07"))[1].data) == rtu("01 07 88")
        rig.request("record", unit=5, value=True)
        rig.request("fault", unit=5, kind="silent")
        used = 1024 * rig.board.chip.heap_kb - rig.request("info")["heap_free"]
        plan = Plan(buses)
        estimate = budget.estimate(plan, rig.board, assemble(plan, rig.board)).total()
        assert 0.99 <= estimate / used <= 1.12
