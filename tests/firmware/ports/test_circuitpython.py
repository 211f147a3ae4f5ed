"""What only CircuitPython itself has, against pretend modules. Blinka runs the rest for real."""

import gc
import importlib
import json
import subprocess
import sys
import weakref
import zlib
from types import SimpleNamespace

import pytest

from mccfw.devices.base import Device
from mccfw.ports.circuitpython.nvm import NvmFolder
from mccfw.runtime import loop
from mccfw.runtime.board import BoardLoop
from tests.support import fake_circuitpython
from tests.support.fake_circuitpython import TICKS, Chip, Nvm, PowerCut
from tests.support.frames import rtu
from tests.support.served import command
from tests.support.wire import CASES, PROBE, RESTORE, WRITE, WRITE_TWO

PORT = "mccfw.ports.circuitpython"


class Board(Chip):
    def start(self, monkeypatch):
        for name, module in self.modules().items():
            monkeypatch.setitem(sys.modules, name, module)
        for name in ("polled", "chip"):
            sys.modules.pop(f"{PORT}.{name}", None)
        platform = importlib.import_module(f"{PORT}.chip").CircuitPythonPlatform
        sys.modules[f"{PORT}.polled"].time = SimpleNamespace(sleep=self.sleep)
        monkeypatch.setattr(sys, "stdin", self.typed)
        self.loop = BoardLoop(platform())
        self.loop.start()
        return self

    def pause(self, ms):
        until = self.now + ms
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(f"{PORT}.polled._LONGEST_WAIT_MS", 1)
            while self.now < until:
                self.loop.turn()
                self.loop.between_turns()

    def heard(self, *script):
        (uart,) = self.uarts
        uart.sent = []
        for step in (*script, 300):
            uart.arrive(step) if isinstance(step, bytes) else self.pause(step)
        return b"".join(data for _, data in uart.sent)


@pytest.fixture
def power_on(tmp_path, field_map, monkeypatch):
    words = "--board", "pico-circuitpython", "--out", tmp_path, "--device", field_map
    assert command("build", "--source", *words)[0] == 0
    monkeypatch.chdir(tmp_path)
    nvm = Nvm()
    return lambda **keys: Board(nvm, **keys).start(monkeypatch)


def test_busio_works_the_driver_and_every_trouble_is_handled(power_on):
    board = power_on()
    (uart,) = board.uarts
    assert uart.settings == {"parity": "even", "stop": 1, "rs485_dir": 2, "rs485_invert": False}
    for name, case in CASES.items():
        assert board.heard(*case.script) == case.replies, name
        assert board.heard(PROBE, 10, RESTORE) == case.probe_reply + RESTORE, name


def test_the_ticks_wrap_in_mid_frame_and_before_the_reply(power_on):
    for second_half_at in (5, -2):
        board = power_on(uptime_ms=TICKS - 10)
        reply = board.heard(WRITE_TWO[:6], 10 + second_half_at, WRITE_TWO[6:])
        assert reply == rtu("01 10 0004 0002")
        assert 3 <= board.uarts[0].sent[0][0] - (TICKS + second_half_at) <= 5


def test_settings_go_to_nvm_and_the_watchdog_is_fed(power_on, tmp_path):
    board = power_on()
    board.heard(WRITE, 3000)
    assert (board.watchdog.mode, board.watchdog.timeout, board.fed_at) == ("reset", 8, board.now)
    assert not (tmp_path / "state").exists()
    assert power_on().heard(PROBE) == rtu("01 03 02 1234")


def test_the_console_and_a_reset(power_on, capsys):
    board = power_on()
    board.heard(WRITE)
    board.typed.write('{"op": "reset"}\n')
    board.typed.seek(0)
    assert board.heard(20, PROBE) == rtu("01 03 02 0005")
    assert json.loads(capsys.readouterr().out.splitlines()[-1]) == {"value": None}


def test_the_first_event_has_a_line_to_itself(power_on, capsys):
    power_on()
    assert json.loads(capsys.readouterr().out.splitlines()[-1])["event"] == "ready"


def test_a_reset_lets_go_of_the_old_bench_before_it_builds_the_new(power_on, monkeypatch):
    board = power_on()
    old = weakref.ref(board.loop.bench.buses[0].port)
    kept, build = [], loop.Bench

    def watched(*arguments):
        gc.collect()
        kept.append(old())
        return build(*arguments)

    monkeypatch.setattr(loop, "Bench", watched)
    board.typed.write('{"op": "reset"}\n')
    board.typed.seek(0)
    assert (board.heard(20, PROBE), kept) == (rtu("01 03 02 0005"), [None])


def test_devices_are_built_a_few_at_a_time_with_a_collection_in_between(tmp_path, monkeypatch):
    words = "--board", "pico-circuitpython", "--out", tmp_path, "--device", "mcd3000@1-10"
    assert command("build", "--source", *words)[0] == 0
    monkeypatch.chdir(tmp_path)
    built, collections = [], []
    monkeypatch.setattr(Device, "__init__", _noting(Device.__init__, built))
    monkeypatch.setattr(gc, "collect", lambda: collections.append(len(built)))
    devices = Board(Nvm()).start(monkeypatch).loop.bench.devices
    assert [device.address() for device in devices] == [*range(1, 11)]
    assert sorted(set(collections)) == [0, 4, 8, 10]


def _noting(method, calls):
    def noted(self, *arguments):
        calls.append(self)
        method(self, *arguments)

    return noted


# A board whose drive is the present folder. It refuses a .mpy file as a later release might.
REFUSING_BOARD = """
import os, runpy, sys
sys.modules |= runpy.run_path(sys.argv[1])["Chip"](bytearray(b"\\xff" * 4096)).modules()

class Drive:
    def find_spec(self, name, *_):
        if name == "mccfw" and os.path.isdir("." + sys.path[0] + "/mccfw"):
            sys.path[0] = "." + sys.path[0]
        elif name == "mccfw" and os.path.exists("mccfw/__init__.mpy"):
            raise ValueError("incompatible .mpy file")

def stop(_):
    sys.exit()

sys.meta_path.insert(0, Drive())
__import__("time").sleep = stop
runpy.run_path("code.py")
"""


def test_a_board_that_refuses_compiled_modules_runs_their_source_and_says_so(tmp_path, monkeypatch):
    words = "--board", "pico-circuitpython", "--out", tmp_path, "--device", "mm200@5"
    assert command("build", *words)[0] == 0
    monkeypatch.chdir(tmp_path)
    words = sys.executable, "-I", "-S", "-c", REFUSING_BOARD, fake_circuitpython.__file__
    printed = subprocess.run(words, capture_output=True, text=True, check=True).stdout
    warning, ready = map(json.loads, printed.splitlines()[1:])
    assert "(incompatible .mpy file), so their source is used" in warning["message"]
    assert ready["event"] == "ready"


class TestNvm:
    OLD, NEW = [b"old\n", b"x" * 100 + b"\n"], [b"new\n", b"y" * 100 + b"\n"]

    def test_a_power_cut_at_any_byte_of_a_save_leaves_the_old_and_the_next_save_works(self):
        for cut in range(3 + 1 + 105 + 4):
            folder = NvmFolder(nvm := Nvm())
            for name in "ab":
                folder.write(name, self.OLD)
            nvm.bytes_left = cut
            with pytest.raises(PowerCut):
                folder.write("a", self.NEW)
            nvm.bytes_left = None
            assert folder.read("a") == self.OLD
            folder.write("a", self.NEW)
            assert (folder.read("a"), folder.read("b")) == (self.NEW, self.OLD)

    def test_it_erases_only_when_it_is_full(self):
        folder = NvmFolder(nvm := Nvm())
        for number in range(100):
            folder.write("a", [b"%03d\n" % number, *self.NEW[1:]])
        assert (nvm.erases, folder.read("a")[0]) == (2, b"099\n")

    def test_it_copies_no_more_than_a_line_until_it_is_full(self):
        folder = NvmFolder(nvm := Nvm())
        for name in "ab":
            folder.write(name, self.OLD * 15)
        assert (folder.size("a"), folder.read("b")) == (15 * 105, self.OLD * 15)
        assert nvm.largest_copy <= 101

    def test_a_rewrite_keeps_the_others_and_leaves_room_to_append(self):
        folder = NvmFolder(nvm := Nvm())
        for name, lines in (("a", self.OLD * 15), ("b", self.OLD), ("a", self.NEW * 25)):
            folder.write(name, lines)
        folder.write("c", self.NEW)
        assert [folder.read(name) for name in "abc"] == [self.NEW * 25, self.OLD, self.NEW]
        assert nvm.erases == 1

    def test_a_rewrite_makes_do_with_the_largest_block_that_the_heap_has(self, monkeypatch):
        def allocate(size):
            if size > 600:
                raise MemoryError
            return bytearray(size)

        monkeypatch.setattr(f"{PORT}.nvm.bytearray", allocate, raising=False)
        folder = NvmFolder(nvm := Nvm())
        files = {"a": self.OLD, "b": self.OLD * 9, "c": self.NEW * 9}
        for name, lines in (*files.items(), ("a", self.NEW * 12), ("b", self.OLD * 10)):
            folder.write(name, lines)
            files = files | {name: lines}
        assert {name: folder.read(name) for name in "abc"} == files
        assert (nvm.erases > 1, nvm.largest_copy) == (True, 512)

    def test_an_entry_is_its_sizes_its_name_its_content_and_their_crc(self):
        NvmFolder(nvm := Nvm()).write("ab", [b"1\n", b"2\n"])
        body = b"\x02\x00\x04ab1\n2\n"
        assert nvm.data == (body + zlib.crc32(body).to_bytes(4, "big")).ljust(4096, b"\xff")

    def test_setting_aside_and_a_file_that_does_not_fit(self):
        folder = NvmFolder(Nvm())
        folder.write("a", self.OLD)
        assert (folder.set_aside("a"), folder.size("a")) == ("a.aside-1", None)
        with pytest.raises(OSError, match="only 4096 bytes"):
            folder.write("a", [b"z" * 4000])
        assert folder.read("a.aside-1") == self.OLD
