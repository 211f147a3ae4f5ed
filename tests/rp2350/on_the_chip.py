"""The firmware on an emulated RP2350, in emulated time.

No package has MicroPython for that chip, so `make test` does not collect this file. Name it:

    MCCSIM_RP2350_IMAGE=RPI_PICO2.uf2 pytest tests/rp2350/on_the_chip.py
"""

import math
import random
from contextlib import contextmanager

import pytest

from benchmarks.benches import ask
from mccsim.bench.load import load
from mccsim.boards import uf2
from mccsim.boards.building.files import linked_program
from mccsim.boards.building.python_image import read_python_image
from mccsim.boards.emulator import toolchain
from mccsim.boards.emulator.filesystem import read_files, with_files
from mccsim.boards.emulator.install import formatted
from mccsim.boards.emulator.rig import MS, SECOND, Rig
from mccsim.boards.flashing.prompt import CALM_WATCHDOG
from mccsim.boards.reader import built_in, find_board
from mccsim.config.plan import Plan
from tests.support import mcd_vectors as v
from tests.support.frames import hex_, rtu
from tests.support.served import PATIENCE, command
from tests.support.uf2 import dropped

BIT = SECOND / 19200
CHARACTER = 10 * BIT  # an MM200 has no parity
RELAYS = '[[bus]]\nbaud = 19200\n[[bus.device]]\nkind = "mm200"\naddress = "1-30"\nflc = 45'
TWO_BUSES = """
[[bus]]
baud = 93750
[[bus.device]]
kind = "mcontrol"
address = 8
[[bus]]
[[bus.device]]
kind = "mcd3000"
address = 1
"""
# In front of main.py: a load that hangs the main loop.
SABOTAGE = """
import time
from mccfw.devices.mcd.starter import McdStarter
def step(self, ms, intact=McdStarter.step):
    if self.motor.load == 13:
        time.sleep(1000)
    return intact(self, ms)
McdStarter.step = step
"""


@pytest.fixture(scope="module")
def image():
    return read_python_image(toolchain.rp2350_image(), find_board("pico2"))


def board_for(image):
    return "pico2-w" if image.has_wifi() else "pico2"


def chip_for(image, board=None):
    return Rig(board or board_for(image), risc_v=image.file.family == uf2.RISC_V_FAMILY)


@contextmanager
def serving(image, folder, bench, port_keys=""):
    """From one file, dropped on a flash that is full of other things."""
    board, bench_file, out = [folder / name for name in ("b.toml", "bench.toml", "b.uf2")]
    board.write_text(built_in()[board_for(image)].read_text() + port_keys)
    bench_file.write_text(bench)
    words = "--board", board, bench_file, "--image", image.path, "--out", out
    assert command("build", *words)[::2] == (0, "")
    with chip_for(image, str(board)) as rig:
        rig.flash = dropped(out.read_bytes(), random.Random(1).randbytes(4 << 20))
        rig.buses = load(bench_file, [], {}).buses
        rig.reboot()
        yield rig


def until_ready(rig):
    rig.printed = b""
    rig.run_until(lambda: b'"ready"' in rig.printed)


def test_the_heap_is_as_the_image_shows_and_no_less_than_the_budgets(image):
    with chip_for(image) as rig:
        rig.power_on(formatted(rig, image.file.flash))
        rig.interrupt()
        free = int(rig.execute("import gc; gc.collect(); print(gc.mem_free())"))
    chip = rig.board.chip
    print(f"{image.title}: {free} bytes free")
    assert free >= (chip.heap_kb - chip.radio_kb * image.has_wifi()) << 10
    assert image.heap is None or image.heap == pytest.approx(free, abs=512)


def test_the_emulated_cpu_reckons_as_cpython_does(image):
    """Some of its floating-point instructions are the project's own."""
    functions = "int, round, math.floor, math.ceil, lambda x: round(1000 * math.exp(x / 1e7))"
    numbers = "2.5, 3.5, -2.5, 2.75, -2.75, 5e6, -5e6"
    expression = f"[f(x) for f in ({functions}) for x in ({numbers})]"
    with chip_for(image) as rig:
        rig.power_on(formatted(rig, image.file.flash))
        rig.interrupt()
        found = rig.execute(f"import math; print({expression})")
    assert found == str(eval(expression, {"math": math}))


class TestThirtyRelays:
    """The registers are from the MM200's communications guide."""

    @pytest.fixture(scope="class")
    @classmethod
    def rig(cls, image, tmp_path_factory):
        with serving(image, tmp_path_factory.mktemp("relays"), RELAYS) as rig:
            yield rig

    def full_load_current(self, rig, unit):
        return int.from_bytes(ask(rig, bytes([unit]) + hex_("03 0129 0001"))[3:]) / 10

    def test_each_answers_with_the_c_crc(self, rig):
        assert [self.full_load_current(rig, unit) for unit in range(1, 31)] == [45] * 30
        info = rig.request("info")
        print(info)
        assert (info["crc"], info["warnings"]) == (f"c-{rig.board.chip.architecture}", [])

    def test_a_long_reply_waits_for_t35_and_has_the_driver_on_throughout(self, rig):
        ended_at, reply = rig.exchange(rtu("1e 04 0000 007d"))
        assert (len(reply.data), reply.errors) == (255, 0)
        assert ended_at + 3.5 * CHARACTER <= reply.enabled_at < reply.first_bit_at
        duration = reply.last_stop_ends_at - reply.first_bit_at
        assert duration == pytest.approx(255 * CHARACTER, rel=1e-3)
        assert 0 <= reply.released_at - reply.last_stop_ends_at < BIT

    def test_a_motor_starts_and_draws_its_current(self, rig):
        rig.request("set", unit=30, signal="load", value=0.8)
        # A non-reversing starter, then auto and start.
        for request in ("06 0126 0001", "06 0623 0001", "05 0072 ff00", "05 0004 ff00"):
            assert ask(rig, hex_("1e " + request)) == hex_("1e " + request)
        rig.wait(300 * MS)
        rig.request("advance", seconds=30)
        assert rig.request("get", unit=30, signal="current") == pytest.approx(0.8 * 45)

    def test_a_fault_strikes_once(self, rig):
        rig.request("fault", unit=7, kind="exception", count=1)
        assert rig.exchange(rtu("07 03 0129 0001"))[1].data == rtu("07 83 04")
        assert self.full_load_current(rig, 7) == 45

    def test_a_setting_outlasts_the_power_but_not_a_reset(self, rig):
        ask(rig, hex_("09 06 0129 0309"))
        rig.request("save")
        rig.reboot(flash=rig.power_off())
        assert self.full_load_current(rig, 9) == 77.7
        rig.request("reset")
        assert self.full_load_current(rig, 9) == 45
        assert "restarts" not in rig.request("info")


class TestTwoBuses:
    @pytest.fixture(scope="class")
    @classmethod
    def rig(cls, image, tmp_path_factory):
        folder = tmp_path_factory.mktemp("buses")
        with serving(image, folder, TWO_BUSES, 'enable_level = "low"') as rig:
            yield rig

    def test_profibus_on_the_first(self, rig):
        assert rig.exchange(hex_("10 08 02 49 53 16"))[1].data == hex_("10 02 08 00 0A 16")

    def test_a_starter_on_the_second_whose_driver_is_on_when_low(self, rig):
        assert (rig.pin_is_high(2), rig.pin_is_high(6)) == (False, True)
        assert [rig.exchange(r, 1)[1].data for r in (v.ADDRESSES[1], v.STATUS)][1] == v.READY

    def test_ctrl_c_stops_the_watchdog_and_so_does_flash(self, rig):
        rig.interrupt()
        rig.execute("kept = 7")
        rig.wait(20 * SECOND)
        rig.execute(f"import machine; machine.WDT(timeout=1000); {CALM_WATCHDOG['rp2350']}")
        rig.wait(2 * SECOND)
        assert rig.execute("print(kept)") == "7"

    def test_the_watchdog_restarts_a_hung_loop_and_says_where(self, rig):
        main = read_files(rig.flash)["main.py"]
        sabotage = linked_program(Plan(rig.buses), rig.board).script(SABOTAGE)
        rig.reboot(flash=with_files(rig.flash, {"main.py": sabotage.encode() + main}))
        rig.request("set", unit=1, signal="load", value=13)
        hung_at = rig.now
        until_ready(rig)
        assert 8 * SECOND < rig.now - hung_at < 12 * SECOND
        assert rig.request("info")["restarts"] == [
            "the watchdog found the main loop hung while stepping the plant"
        ]


def test_flash_gives_it_code_for_its_cores(image, monkeypatch):
    monkeypatch.setattr("mccsim.cli.arguments.stop_on_signals", lambda: None)
    with chip_for(image) as chip:
        chip.power_on(image.file.flash)
        chip.run_freely()
        port = f"socket://{chip.address('console')}"
        words = "--board", board_for(image), "--port", port, "--timeout", PATIENCE
        status, output, errors = command("flash", *words, "--device", "mcd3000@1-2")
    assert (status, errors) == (0, "")
    assert f"crc=c-{chip.board.chip.architecture} units=2" in output
