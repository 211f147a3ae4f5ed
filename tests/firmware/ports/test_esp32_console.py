"""The pretend ESP32's console: a small ring with no flow control, and a `print` that waits."""

import json
from contextlib import nullcontext

import pytest

from mccsim.control import client
from mccsim.errors import LinkLostError, UsageError
from tests.support.esp32 import Esp32, Terminal, build_into
from tests.support.served import PATIENCE, command
from tests.support.wire import Q, R

T35 = 3.5 * 11e6 / 19200
BOARDS = {"ESP32": "esp32-devkit", "ESP32C3": "esp32-c3", "ESP32S3": "esp32-s3"}


@pytest.fixture
def power_on(tmp_path, field_map, monkeypatch):
    """The host's tools then find that chip behind any console."""

    def power_on(name="ESP32", **settings):
        folder = build_into(tmp_path, "--device", field_map, board=BOARDS[name])
        chip = Esp32(folder, chip=name, **settings)
        monkeypatch.setattr(client, "open_console", lambda *_: nullcontext(Terminal(chip)))
        chip.run(100_000)
        chip.printed = b""
        return chip

    return power_on


def name_of(length):
    """No part of it repeats. A refusal quotes it, which shows what arrived."""
    return "".join(f"{number}," for number in range(length))[:length]


def line_for(name):
    return json.dumps({"id": 1, "op": "list", "unit": name}).encode() + b"\n"


@pytest.mark.parametrize("length", [200, 212, 213, 214, 215, 216, 472, 473, 562, 2000])
def test_a_request_of_any_length_arrives_while_the_chip_keeps_stalling(power_on, length):
    with power_on() as chip, client.Client("console", PATIENCE) as control:
        # As collections and saves do: for longer than the ring takes to fill.
        stall = "lambda _: world.stall(40_000)"
        chip.eval(
            f"[world.at({chip.now} + 50_000 * n, lambda: world.schedule({stall}, None)) "
            "for n in range(40)] and None"
        )
        with pytest.raises(UsageError) as refusal:
            control.request("list", unit=name_of(length))
    assert f"'{name_of(length)}'" in str(refusal.value)


def test_a_host_that_sends_all_at_once_is_understood_by_a_chip_that_is_not_stalled(power_on):
    with power_on() as chip:
        chip.type(line_for(name_of(2000)))
        chip.run(200_000)
        assert f"'{name_of(2000)}'" in chip.messages()[0]["error"]


@pytest.mark.parametrize("name", ["ESP32", "ESP32C3"])
def test_a_long_answer_on_the_console_does_not_hold_up_a_reply(power_on, name):
    with power_on(name) as chip:
        line = line_for(name_of(1500))
        for start in range(0, len(line) - 1, 200):
            chip.type(line[:-1][start : start + 200])
        chip.eval("console.arrive('0a')")
        assert_prompt_reply(chip, at=chip.now + 40_000)
        assert f"'{name_of(1500)}'" in chip.messages()[0]["error"]


def test_a_usb_terminal_that_has_gone_holds_up_no_reply_and_may_come_back(power_on):
    with power_on("ESP32C3") as chip:
        chip.eval("setattr(console, 'usb_is_read', False)")
        chip.eval(f"console.arrive({line_for(name_of(150)).hex()!r})")
        assert_prompt_reply(chip, at=chip.now + 40_000)
        assert f"'{name_of(150)}'" in chip.messages()[0]["error"]  # on the UART
        chip.eval("setattr(console, 'usb_is_read', True)")
        chip.request("list", unit=1)
        chip.run(10_000)
        on_usb = chip.eval("console.usb_received.decode()")
        assert chip.printed.decode().strip() in on_usb


def assert_prompt_reply(chip, at):
    ended_at = chip.send(Q, at)
    chip.run(400_000)
    assert chip.sent() == R
    assert T35 <= chip.noted("sent")[0][1] - ended_at <= T35 + 1000


@pytest.mark.parametrize(
    ("name", "release", "faulty"),
    [("ESP32S3", (1, 26, 0), True), ("ESP32S3", (1, 27, 0), False), ("ESP32", (1, 26, 0), False)],
)
def test_the_doctor_names_a_faulty_release(power_on, name, release, faulty):
    with power_on(name, release=release):
        status, output, _ = command("doctor", "--control", "console")
    assert "on micropython {}.{}.{}".format(*release) in output
    named = "problem: MicroPython 1.26 on an ESP32-S3 has a fault" in output
    assert (status, named) == (int(faulty), faulty)


def test_the_host_is_told_why_a_board_failed_in_the_middle_of_a_request(power_on):
    with power_on() as chip, client.Client("console", PATIENCE) as control:
        chip.eval("setattr(machine.UART, 'init', lambda *_, **__: int('spoilt'))")
        chip.eval(
            "setattr(machine, 'reset', lambda: print('{\"event\": \"ready\"}') or world.halt())"
        )
        with pytest.raises(LinkLostError, match=r"has restarted: .*could not be started again"):
            control.request("reset")
