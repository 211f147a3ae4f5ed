"""The host gives a cure for a firmware's error, whichever release the firmware is of."""

import json

import pytest

from mccsim.control.controller import Controller, FirmwareError
from mccsim.errors import UsageError


class Board(Controller):
    """`alter` makes an error's reply into another release's."""

    def __init__(self, bench, alter):
        self._bench, self._alter = bench, alter

    def request(self, op, **fields):
        reply = self._bench.control(json.dumps({"op": op, **fields}).encode())
        if "error" in reply:
            raise FirmwareError(self._alter(reply))
        return reply["value"]


@pytest.mark.parametrize(
    "alter",
    [lambda reply: {"error": reply["error"]}, lambda reply: reply | {"error": "reworded"}],
    ids=["without a code", "with other words"],
)
def test_an_error_is_known_by_its_code_or_else_by_its_old_phrase(virtual, alter):
    board = Board(virtual("mns-gateway,name=mcc,motors=2,motor1.load=0.5"), alter)
    assert board.raw("mcc", "load", for_any_motor=True) == 0.5
    with pytest.raises(UsageError, match=r"did you mean 'motor2\.load'"):
        board.raw("mcc", "motor2.laod")
    with pytest.raises(UsageError, match="did you mean 'mcc'"):
        board.raw("mc", "load")
