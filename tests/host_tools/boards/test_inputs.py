"""A board's trip button and load knob, from the board's file to the motor."""

from types import SimpleNamespace

import pytest

from mccfw.runtime.board.inputs import Inputs
from mccsim.bench.load import load
from mccsim.boards.building.fitting import board_config
from mccsim.boards.reader import find_board
from tests.support.served import ROOT

DRIVE, METER = (f"{ROOT / 'examples' / name}.csv" for name in ("drive", "meter"))


@pytest.mark.parametrize(
    ("specs", "prefix"),
    [
        ([f"{DRIVE}@1,name=unit"], ""),
        ([f"{METER}@1", f"{DRIVE}@2,name=unit"], ""),
        ([f"{METER}@1", "mm200@2,name=unit"], ""),
        (["mns-gateway@1,name=unit,motors=2"], "motor1."),
    ],
    ids=["map", "map after a meter", "relay after a meter", "gateway"],
)
def test_the_button_and_the_knob_reach_the_first_motor(virtual, specs, prefix):
    bench = virtual(*specs)
    board = SimpleNamespace(
        board_config=board_config(find_board("pico-panel"), load(None, specs, {})),
        switch=lambda _pin: lambda: True,
        knob=lambda _pin: lambda: 0xFFFF,
    )
    Inputs(board, lambda _request: lambda request: bench.request(**request)).service()
    assert [bench.get(prefix + signal, "unit") for signal in ("stall", "load")] == [True, 2]


def test_a_map_without_a_motor_leaves_them_idle():
    inputs = board_config(find_board("pico-panel"), load(None, [METER], {}))["inputs"]
    assert (inputs["trip_button"], inputs["load_knob"]) == (None, None)
