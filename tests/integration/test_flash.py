"""`mccsim flash`, with the real mpremote, onto the emulated RP2040."""

import subprocess
from dataclasses import replace

import pytest

import mccsim
from mccsim.bench.load import load
from mccsim.boards.building.files import assemble
from mccsim.boards.chips import CHIPS
from mccsim.boards.emulator import toolchain
from mccsim.boards.emulator.chip import Chip
from mccsim.boards.emulator.filesystem import read_files, with_files
from mccsim.boards.emulator.install import formatted, install
from mccsim.boards.emulator.rig import Rig
from mccsim.boards.flashing.micropython import takes_our_mpy
from mccsim.boards.flashing.prompt import Python
from mccsim.boards.uf2 import read_uf2
from tests.support import mcd_vectors as v
from tests.support.checking import BENCHES, passed_on_chip
from tests.support.served import MCCSIM, PATIENCE, command, wait_for
from tests.support.uf2 import packed

OLD, NEW = "mcd3000@1,name=pump", "mcd-remote@2"
THEIRS = {
    "boot.py": b"import machine, time\nwatchdog = machine.WDT(timeout=2000)\n",
    "main.py": b"while True:\n    time.sleep(0.1)\n    watchdog.feed()\n",
}


def plan(*specs):
    return load(None, specs, {})


def words(chip, *more, board="pico"):
    port = f"socket://{chip.address('console')}"
    return ["flash", "--board", board, "--port", port, "--timeout", str(PATIENCE), *map(str, more)]


def start_flash(chip, *more):
    return subprocess.Popen([*MCCSIM, *words(chip, *more)], stdout=subprocess.PIPE, text=True)


def flash(chip, *more):
    with start_flash(chip, *more) as process:
        output = process.stdout.read()
    assert (process.returncode, "\nready " in output) == (0, True), output
    return output


def firmware(flash):
    return {path: data for path, data in read_files(flash).items() if not path.startswith("state")}


@pytest.fixture
def chip():
    with Chip() as chip:
        yield chip


@pytest.fixture
def serving(chip, monkeypatch):
    monkeypatch.setattr("mccsim.cli.arguments.stop_on_signals", lambda: None)
    chip.installed = install(chip, toolchain.read_image(None), plan(OLD), {})
    chip.power_on(chip.installed)
    chip.set_line(0, plan(OLD).buses[0].line)
    chip.run_freely()
    return chip


class TestFromABareBoard:
    def test_micropython_the_bench_a_power_cycle_and_the_whole_suite(self, chip, tmp_path):
        image, drive = tmp_path / "pico.uf2", tmp_path / "RPI-RP2"
        image.write_bytes(packed(toolchain.read_image(None)))
        drive.mkdir()
        (drive / "INFO_UF2.TXT").write_text("Board-ID: RPI-RP2")
        bench, written = BENCHES / "starters.toml", drive / "python.uf2"
        with start_flash(chip, bench, "--drive", drive, "--image", image, "--yes") as process:
            wait_for(lambda: written.exists() and written.stat().st_size == image.stat().st_size)
            chip.power_on(read_uf2(written))
            chip.run_freely()
            (drive / "INFO_UF2.TXT").unlink()
            output = process.stdout.read()
        assert "crc=c-armv6m units=4" in output
        assert passed_on_chip(chip, load(bench, [], {}).buses, chip.power_off(), tmp_path) == 29


class TestAgain:
    def test_while_it_serves_it_keeps_its_settings_and_copies_only_what_is_new(self, serving):
        url = f"socket://{serving.address('bus0')}"
        with mccsim.Line(url, 9600, "none", timeout=PATIENCE) as line:
            wait_for(lambda: command("ctl", "--control", words(serving)[4], "info")[0] == 0)
            mccsim.McdStarter(line, 1).set_parameter(1, 77)
            output = flash(serving, "--device", OLD, "--device", "mcd3000@2")
            assert "\n2 files copied and verified" in output
            assert [mccsim.McdStarter(line, n).parameter(1) for n in (1, 2)] == [77, 100]

    def test_somebodys_program_is_kept_and_its_watchdog_stopped(self, serving):
        serving.power_on(with_files(serving.installed, THEIRS))
        serving.run_freely()
        status, _, errors = command(*words(serving, "--device", OLD))
        assert (status, "add --yes" in errors) == (2, True)
        serving.power_on(serving.power_off())
        serving.run_freely()
        flash(serving, "--device", NEW, "--yes")
        assert read_files(serving.read_flash())["main.py.old1"] == THEIRS["main.py"]


class TestTheBoardsOwnHeap:
    def test_a_bench_that_it_cannot_hold_is_refused_and_the_old_one_serves_again(self, serving):
        serving.power_on(with_files(serving.installed, {"boot.py": b"taken = bytearray(70_000)"}))
        serving.run_freely()
        status, _, errors = command(*words(serving, "--device", "mm200@1-12"))
        assert (status, "KB of heap" in errors, "with RP2040 has" in errors) == (2, True, True)
        assert firmware(serving.read_flash()).items() >= firmware(serving.installed).items()
        wait_for(lambda: command("ctl", "--control", words(serving)[4], "info")[0] == 0)

    def test_firmware_with_wifi_gets_a_warning_where_the_board_has_none(self, serving):
        serving.power_on(with_files(serving.installed, {"network.py": b"WLAN = None"}))
        serving.run_freely()
        status, _, errors = command(*words(serving, "--device", OLD))
        assert (status, "is for a board with Wi-Fi, and pico has none" in errors) == (0, True)


class TestCutShort:
    def test_by_the_power_at_many_points_or_by_the_host(self, serving):
        serving.watch_flash(0, 0)
        with start_flash(serving, "--device", NEW) as process:
            next(line for line in process.stdout if line.lstrip().startswith("3/"))
            process.terminate()
        flash(serving, "--device", NEW)
        old, new = (assemble(plan(spec), serving.board) for spec in (OLD, NEW))
        image, halfway = bytearray(serving.installed.ljust(2 << 20, b"\xff")), []
        journal = serving.flash_journal()
        for number, (at, data) in enumerate(journal):
            image[at : at + len(data)] = data
            if 5 < number < len(journal) - 5 and number % 10:
                continue
            files = firmware(bytes(image))
            if files.get("main.py"):
                assert files in (old, new)
            else:
                halfway.append(bytes(image))
        assert files == new
        for cut in (halfway[0], halfway[len(halfway) // 2], halfway[-1]):
            serving.power_on(cut)
            serving.run_freely()
            flash(serving, "--device", NEW)
            assert firmware(serving.read_flash()) == new


class TestTheWrongMicroPython:
    @pytest.mark.parametrize(
        ("mpy", "takes"),
        # The second is a Cortex-M33's, and the last a RISC-V's.
        [
            (0x1306, True),
            (0x1F06, True),
            *((mpy, False) for mpy in (0x1206, 0x1307, 0x0306, 0x2F06)),
        ],
    )
    def test_which_take_our_mpy_files(self, mpy, takes):
        assert takes_our_mpy(Python("micropython", (1, 25), mpy, ""), "armv6m") == takes

    def test_one_that_does_not_is_sent_source_and_that_runs(self, serving, monkeypatch):
        class CaughtError(Exception):
            pass

        def catch(_remote, files, _survey):
            raise CaughtError(files)

        monkeypatch.setattr("mccsim.boards.flashing.micropython.MPY_VERSION", (7, 0))
        monkeypatch.setattr("mccsim.boards.flashing.remote.Remote.synchronise", catch)
        with pytest.raises(CaughtError) as caught:
            command(*words(serving, "--device", OLD))
        (files,) = caught.value.args
        assert not [path for path in files if path.endswith(".mpy")]
        with Rig() as rig:
            rig.buses = plan(OLD).buses
            rig.reboot(flash=with_files(formatted(rig, toolchain.read_image(None)), files))
            assert rig.request("info")["crc"] == "viper"
            assert [rig.exchange(r)[1].data for r in (v.ADDRESSES[1], v.STATUS)][1] == v.READY

    @pytest.mark.parametrize(
        ("board", "oldest", "message"),
        [
            ("pico", (1, 99), "needs MicroPython 1.99 or newer; add --download"),
            ("pico-w", (1, 24), "has no Wi-Fi; add --download"),
            ("pico2", (1, 24), "with RP2040, but pico2 is an rp2350"),
            ("esp32-c3", (1, 24), "with RP2040, but esp32-c3 is an esp32-c3"),
        ],
    )
    def test_one_that_will_not_do_is_explained(self, serving, monkeypatch, board, oldest, message):
        monkeypatch.setitem(CHIPS, "rp2040", replace(CHIPS["rp2040"], oldest=oldest))
        status, _, errors = command(*words(serving, "--device", NEW, board=board))
        assert (status, message in errors) == (2, True), errors
        assert firmware(serving.read_flash()) == firmware(serving.installed)
