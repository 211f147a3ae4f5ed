"""Ctrl-C at the worst moments, on the emulated RP2040. `mccsim flash` begins by typing it."""

import pytest

from benchmarks.benches import bus
from mccsim.bench.resolve import resolve
from mccsim.boards.emulator.filesystem import read_files, with_files
from mccsim.boards.emulator.rig import MS
from mccsim.control.hub import encode

CTRL_C = b"\x03"
UNITS = ("pump", "fan")
SAVED = {f"mcd3000+{unit}.state": b'["parameter", 1, 77]' for unit in UNITS}
# With most blocks in use, one that is handed out wrongly is likely to be somebody's.
BALLAST = {"ballast/data": bytes(range(256)) * 4096}
ENDLESS_BUILD = """
import time
from mccfw.devices.mcd.starter import McdStarter
McdStarter.link = lambda *_: print("stuck") or time.sleep(1000)
"""
LONG_WRITE = """
from mccfw.ports.rp2 import Rp2Platform
Rp2Platform().open_folder("state").write("long", [b"x" * 4096] * 8)
"""


def change_settings(rig, flash=None):
    rig.reboot(flash=flash)
    for unit in UNITS:
        rig.request("set", unit=unit, signal="flc", value=77)


def stored(rig):
    files = read_files(rig.read_flash(), "state")
    return {name: data.splitlines()[1] for name, data in files.items()}


class TestCtrlC:
    @pytest.fixture(scope="class", autouse=True)
    @classmethod
    def _boot(cls, rig):
        rig.boot(resolve([bus("mcd3000@1,name=pump", "mcd3000@2,name=fan")]))

    def test_during_a_save_it_harms_no_file(self, rig):
        flash = with_files(rig.flash, BALLAST)
        installed = read_files(flash)
        change_settings(rig, flash)
        began = rig.now
        rig.request("save")
        duration = rig.now - began
        for eighths in range(1, 8):
            change_settings(rig, flash)
            rig.type(encode({"id": 1, "op": "save"}))
            rig.wait(duration * eighths / 8)
            rig.interrupt()
            files = read_files(rig.read_flash())
            assert [path for path in installed if files.get(path) != installed[path]] == []
            assert stored(rig) == SAVED

    def test_held_down_it_still_saves(self, rig):
        change_settings(rig)
        for _ in range(300):
            rig.type(CTRL_C)
            rig.wait(MS)
        assert b">>> " in rig.printed
        assert stored(rig) == SAVED

    def test_it_waits_for_a_write_outside_the_main_loop_too(self, rig):
        rig.reboot()
        rig.interrupt()
        rig.watch_flash(5, 0.4)
        rig.begin(LONG_WRITE)
        while not rig.flash_journal():
            rig.wait(MS)
        rig.type(CTRL_C)
        rig.run_until(lambda: b"\x04>" in rig.printed)
        assert read_files(rig.read_flash(), "state") == {"long": b"x" * 4096 * 8}

    def test_it_ends_a_build_that_hangs_where_no_watchdog_would(self, rig):
        main = rig.script(ENDLESS_BUILD).encode() + read_files(rig.flash)["main.py"]
        rig.power_on(with_files(rig.flash, {"main.py": main}))
        rig.run_until(lambda: b"stuck" in rig.printed)
        rig.interrupt()
        assert rig.execute("print(6 * 7)") == "42"
