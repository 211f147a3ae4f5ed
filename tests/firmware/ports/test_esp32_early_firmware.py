"""The host with a board whose firmware is from before `console_bytes` and `release`."""

import json
from contextlib import nullcontext

import pytest

from mccsim.control import client
from tests.support.served import PATIENCE, command

RING_BYTES = 259
READ_A_SECOND = 64 * 50  # 64 bytes a turn, and a turn at least every 20 ms


class EarlyBoard:
    """Its console, as pyserial has it. Time passes for it only while the host sleeps or reads."""

    in_waiting = 0

    def __init__(self, platform):
        self.info = {"firmware": "0.1", "interpreter": "micropython", "platform": platform}
        self.info["warnings"] = []
        self.slept = 0
        self._room = RING_BYTES if platform == "esp32" else 1 << 20
        self._ring = self._line = b""

    def write(self, data):
        self._ring = (self._ring + data)[: self._room]

    def sleep(self, seconds):
        self.slept += seconds
        count = int(seconds * READ_A_SECOND)
        self._line, self._ring = self._line + self._ring[:count], self._ring[count:]

    def read(self, _count):
        lines, self._line, self._ring = (self._line + self._ring).split(b"\n"), b"", b""
        (request,) = map(json.loads, filter(None, lines))
        value = self.info if request["op"] == "info" else request.get("value")
        return json.dumps({"id": request["id"], "value": value}).encode() + b"\n"


@pytest.fixture(params=["esp32", "rp2"])
def board(request, monkeypatch):
    board = EarlyBoard(request.param)
    monkeypatch.setattr(client, "open_console", lambda *_: nullcontext(board))
    monkeypatch.setattr(client, "sleep", board.sleep)
    return board


def test_a_long_request_is_paced_for_an_esp32_only(board):
    with client.Client("console", PATIENCE) as control:
        assert control.request("set", value=list(range(400))) == list(range(400))
    assert bool(board.slept) == (board.info["platform"] == "esp32")


def test_the_doctor_asks_for_an_esp32_to_be_flashed_again(board):
    status, output, _ = command("doctor", "--control", "console")
    deaf = board.info["platform"] == "esp32"
    assert (status, "run `mccsim flash` again" in output) == (int(deaf), deaf)
