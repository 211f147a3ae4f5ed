"""The pretend ESP32 through resets and failures: it serves in full, or restarts and says why."""

import pytest

from tests.support.esp32 import Esp32, build_into
from tests.support.wire import Q, R

FAILS_TO_START = """setattr(machine.UART, "init", lambda *_, **__: exec("raise {}('no room')"))"""
JAM = "setattr(machine.uarts[1], 'is_jammed', True)"


@pytest.fixture
def folder(tmp_path, field_map):
    return build_into(tmp_path, "--device", field_map)


@pytest.fixture
def chip(folder):
    with Esp32(folder) as chip:
        yield chip


def poll(chip):
    chip.log = []
    chip.run(chip.send(Q) - chip.now + 20_000)
    return chip.sent()


def restarts(folder, **settings):
    with Esp32(folder, **settings) as chip:
        return chip.request("info").get("restarts")


def test_a_hundred_resets_among_traffic_lose_no_heap(chip):
    free = []
    for _ in range(101):
        chip.request("reset")
        assert poll(chip) == R
        free.append(chip.request("info")["heap_free"])
    assert min(free) > free[0] - 1024


@pytest.mark.parametrize("release", [(1, 24, 1), (1, 27, 0)], ids=str)
def test_a_reset_keeps_the_interrupt_when_there_is_no_room_to_make_it_again(folder, release):
    with Esp32(folder, release=release) as chip:
        chip.eval("setattr(machine, 'heap_has_grown', True)")
        chip.request("reset")
        assert (poll(chip), len(chip.noted("interrupt"))) == (R, 1)


@pytest.mark.parametrize("error", ["RuntimeError", "ValueError", "MemoryError"])
def test_a_reset_that_cannot_start_the_bench_restarts_the_board(chip, folder, error):
    chip.eval(FAILS_TO_START.format(error))
    chip.type(b'{"op": "reset"}\n')
    chip.run(3e6)
    assert len(chip.noted("reset")) == 1
    (reason,) = restarts(folder)
    assert "no room" in reason


def test_a_stopped_clock_restarts_the_board_at_the_next_request(chip, folder):
    chip.eval("[machine.Timer(1).init(0, 1, str) for _ in range(255)] and None")  # as boot.py might
    assert poll(chip) == b""
    assert len(chip.noted("reset")) == 1
    kept = chip.eval("machine.RTC.kept.decode()")
    with Esp32(folder, rtc_memory=kept) as restarted:
        assert restarted.request("info")["restarts"] == [
            "a bus could not answer, because the chip's clock had stopped"
        ]
        assert (poll(restarted), restarted.eval("machine.RTC.kept.decode()")) == (R, "")


def test_a_bus_that_cannot_send_is_restarted_and_reported(chip):
    chip.eval(JAM)
    assert [poll(chip) for _ in range(4)] == [b"", b"", b"", R]
    (warning,) = chip.request("info")["warnings"]
    assert warning.startswith("the bus on pin 16 stopped answering, and was restarted")
    assert "116" in warning
    assert chip.request("get", unit="bus1", signal="restarts") == 1


def test_errors_with_replies_between_them_restart_nothing(chip):
    for _ in range(4):
        chip.eval("setattr(machine.uarts[1], 'cut_in', OSError())")
        poll(chip)
        assert poll(chip) == R
    assert chip.request("get", unit="bus1", signal="restarts") == 0


def test_if_restarting_the_bus_does_not_help_the_board_restarts(chip, folder):
    for _ in range(12):
        chip.eval(JAM)
        poll(chip)
    chip.run(3e6)
    assert len(chip.noted("reset")) == 1
    (reason,) = restarts(folder)
    assert "the bus on pin 16 stopped answering" in reason


def test_an_interrupt_that_was_left_off_is_switched_on_and_reported(chip):
    chip.eval("sys.modules['mccfw.compat'].disable_irq()")
    chip.run(20_000)
    assert poll(chip) == R
    (warning,) = chip.request("info")["warnings"]
    assert "left switched off" in warning


def test_a_bus_without_interrupts_answers_late_says_so_and_gets_them_back(chip):
    chip.eval("setattr(machine.uarts[1], 'has_task', False)")
    assert [poll(chip) for _ in range(3)] == [R] * 3
    assert (poll(chip), len(chip.noted("interrupt"))) == (R, 1)
    (warning,) = chip.request("info")["warnings"]
    assert "gets no interrupts" in warning
