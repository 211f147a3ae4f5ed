"""Installing Python itself: esptool against a pretend ROM, UF2 drives, and the download."""

import functools
import http.server
import io
import threading
from contextlib import closing
from types import SimpleNamespace

import pytest

from mccsim.boards.flashing import images
from mccsim.boards.flashing.job import Job
from mccsim.boards.flashing.prompt import Python
from mccsim.boards.flashing.remote import Remote
from mccsim.boards.reader import find_board
from mccsim.errors import MccsimError
from tests.support import roms
from tests.support.served import command
from tests.support.uf2 import E10_BLOCK, RP2350, RP2350_RISC_V, micropython, packed, uf2

# From MicroPython's instructions for each chip.
ESP32S = [
    ("esp32-devkit", "esp32", 0x1000),
    ("esp32-s3", "esp32-s3", 0),
    ("esp32-c3", "esp32-c3", 0),
]
UF2 = packed(micropython())


def flash(board, *words):
    return command("flash", "--board", board, "--device", "mcd3000", "--timeout", 0.3, *words)


@pytest.fixture
def bootsel(tmp_path):
    (tmp_path / "drive").mkdir()
    (tmp_path / "drive" / "INFO_UF2.TXT").write_text("UF2 Bootloader v3.0\nBoard-ID: RPI-RP2\n")
    return tmp_path / "drive"


class TestEsptool:
    @pytest.mark.parametrize(("board", "chip", "offset"), ESP32S)
    def test_the_image_arrives_at_its_offset_and_the_rest_is_spared(
        self, write_map, board, chip, offset
    ):
        image = roms.image(chip, offset)
        with closing(roms.EspRom(chip)) as rom:
            words = "--port", rom.url, "--image", write_map(image, "python.bin"), "--yes"
            status, _, errors = flash(board, *words)
        assert (status, "was written, but does not answer" in errors) == (1, True), errors
        assert rom.flash == (b"\x5a" * offset + image).ljust(roms.FLASH_SIZE, b"\x5a")

    def test_it_asks_first_and_erases_only_when_told_to(self, write_map, monkeypatch):
        with closing(roms.EspRom("esp32-c3")) as rom:
            words = "--port", rom.url, "--image", write_map(roms.image("esp32-c3", 0), "a.bin")
            status, _, errors = flash("esp32-c3", *words)
            assert (status, "add --yes" in errors, rom.flash[0]) == (2, True, 0x5A)
            for answer, first, last in (("\n", 0x5A, 0x5A), ("Y\n", 0xE9, 0xFF)):
                keyboard = io.StringIO(answer)
                keyboard.isatty = lambda: True
                monkeypatch.setattr("sys.stdin", keyboard)
                assert "stored settings too. Go on?" in flash("esp32-c3", *words, "--erase")[1]
                assert (rom.flash[0], rom.flash[-1]) == (first, last)

    def test_another_chip_on_the_port_is_not_written(self, write_map):
        with closing(roms.EspRom("esp32-s3")) as rom:
            image = write_map(roms.image("esp32-c3", 0), "a.bin")
            status, _, errors = flash("esp32-c3", "--port", rom.url, "--image", image, "--yes")
        assert (status, "esptool failed" in errors, rom.flash[0]) == (1, True, 0x5A)


@pytest.mark.parametrize(
    ("board", "content", "message"),
    [
        ("esp32-devkit", roms.image("esp32-c3", 0), "no whole image for the esp32"),
        ("esp32-c3", roms.image("esp32-c3", 0)[:0x7000], "no whole image"),
        ("esp32-c3", UF2, "no whole image"),
        ("pico", roms.image("esp32", 0x1000), "not a whole UF2"),
        ("pico", uf2((0x10000000, b"a"), family=RP2350), "another chip, the RP2350"),
        ("pico2", UF2, "another chip, the RP2040"),
        ("pico", packed(bytes(1024))[:-512], "cut short, with 3 of its 4 blocks"),
        ("pico2", packed(bytes(1024), RP2350)[:-512], "cut short, with 3 of its 4 blocks"),
        ("pico2", E10_BLOCK, "cut short"),
        ("pico", UF2 + packed(bytes(1024)), "several UF2 files"),
    ],
    ids=["chip", "cut", "uf2", "bin", "rp2350", "rp2040", "block", "block2", "preamble", "joined"],
)
def test_a_wrong_image_is_refused_before_any_board_is_looked_for(
    write_map, board, content, message
):
    status, _, errors = flash(board, "--image", write_map(content, "image"))
    assert (status, message in errors) == (2, True)


class TestFinding:
    def test_a_lone_bootloader_drive_gets_the_uf2(self, bootsel, write_map, monkeypatch):
        mounted = [SimpleNamespace(mountpoint=path) for path in (bootsel.parent, bootsel)]
        monkeypatch.setattr("psutil.disk_partitions", lambda: mounted)
        assert "add --download" in flash("pico")[2]
        flash("pico", "--image", write_map(UF2, "a.uf2"), "--yes")
        assert (bootsel / "python.uf2").read_bytes() == UF2

    @pytest.mark.parametrize("family", [RP2350, RP2350_RISC_V])
    def test_a_pico_2_s_drive_gets_only_its_own_chip_s_uf2(self, bootsel, write_map, family):
        image = packed(micropython(), family)
        ours = "--drive", bootsel, "--image", write_map(image, "b.uf2"), "--yes"
        assert "is an rp2040, but pico2 is an rp2350" in flash("pico2", *ours)[2]
        (bootsel / "INFO_UF2.TXT").write_text("Model: Raspberry Pi RP2350\nBoard-ID: RP2350\n")
        theirs = "--drive", bootsel, "--image", write_map(UF2, "a.uf2"), "--yes"
        assert "is an rp2350, but pico is an rp2040" in flash("pico", *theirs)[2]
        assert not (bootsel / "python.uf2").exists()
        assert "download/RPI_PICO2_W/" in flash("pico2-w", "--drive", bootsel)[2]
        flash("pico2", *ours)
        assert (bootsel / "python.uf2").read_bytes() == image

    @pytest.mark.parametrize(
        ("board", "image", "message"),
        [
            ("pico", micropython("v1.23.0"), "needs 1.24 or newer"),
            ("pico-w", micropython(), "it has no Wi-Fi"),
            ("pico", micropython(heap_start=0x20030000), "KB of heap"),
        ],
        ids=["old", "wifi", "heap"],
    )
    def test_an_image_that_will_not_do_is_not_written(
        self, bootsel, write_map, board, image, message
    ):
        image = write_map(packed(image), "a.uf2")
        status, _, errors = flash(board, "--drive", bootsel, "--image", image, "--yes")
        assert (status, message in errors, (bootsel / "python.uf2").exists()) == (2, True, False)

    def test_no_board_and_several(self, monkeypatch):
        assert "no board was found; hold BOOTSEL" in flash("pico")[2]
        assert "name its --port" in flash("esp32-s3")[2]
        assert "no CIRCUITPY drive" in flash("pico-circuitpython")[2]
        assert "use `mccsim build`" in flash("raspberry-pi")[2]
        ports = [SimpleNamespace(device=f"COM{vid}", vid=vid, pid=1) for vid in (0x303A, 0x0403)]
        monkeypatch.setattr("serial.tools.list_ports.comports", lambda: ports)
        assert "no board was found" in flash("pico")[2]
        assert "name one with --port" in flash("esp32-s3")[2]
        del ports[0]
        assert "or an RS485 adapter" in flash("esp32-s3", "--yes")[2]

    @pytest.mark.parametrize(
        ("machine", "chip"),
        [
            ("Raspberry Pi Pico W with RP2040", "rp2040"),
            ("Raspberry Pi Pico 2 W with RP2350", "rp2350"),
            ("Raspberry Pi Pico2 with RP2350-RISCV", "rp2350"),
            ("Generic ESP32 module with ESP32", "esp32"),
            ("TinyPICO with ESP32-PICO-D4", "esp32"),
            ("Generic ESP32S3 module with ESP32S3", "esp32-s3"),
            ("LOLIN_C3_MINI with ESP32-C3FH4", "esp32-c3"),
        ],
    )
    def test_the_chip_is_known_by_any_makers_name(self, machine, chip):
        assert Python("micropython", (1, 25), 0, machine).chip == chip


@pytest.mark.parametrize(
    ("cores", "mpy", "crc"), [("RP2350", 0x1F06, "armv6m"), ("RP2350-RISCV", 0x2F06, "rv32imc")]
)
def test_a_pico_2_is_sent_compiled_code_for_the_cores_that_it_runs_on(monkeypatch, cores, mpy, crc):
    sent, python = {}, Python("micropython", (1, 26), mpy, f"Raspberry Pi Pico2 with {cores}")
    monkeypatch.setattr("mccsim.boards.flashing.micropython.ask_python", lambda *_: python)
    monkeypatch.setattr("mccsim.boards.flashing.micropython.confirm_serving", lambda *_: None)
    monkeypatch.setattr(Remote, "_run", lambda *_, **__: ["480000 3145728"])
    monkeypatch.setattr(Remote, "synchronise", lambda _, files, __: sent.update(files) or 0)
    assert flash("pico2", "--port", "loop://")[::2] == (0, "")
    assert [path for path in sent if "crc" in path] == [f"mccfw/kernels/crc_{crc}.mpy"]


class TestDownload:
    NAMES = (
        "RPI_PICO-20270101-v1.30.0-preview.7.gabc.uf2",
        "RPI_PICO-20190101-v1.9.4.uf2",
        "RPI_PICO-20260406-v1.28.0.uf2",
        "RPI_PICO_W-20261001-v1.29.0.uf2",
    )

    @pytest.fixture
    def files(self, tmp_path, monkeypatch):
        (page := tmp_path / "download" / "RPI_PICO").mkdir(parents=True)
        links = (f'<a href="/resources/firmware/{name}">x</a>' for name in self.NAMES)
        (page / "index.html").write_text("".join(links))
        (files := tmp_path / "resources" / "firmware").mkdir(parents=True)
        handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
        with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
            threading.Thread(target=server.serve_forever, args=(0.01,)).start()
            monkeypatch.setattr(images, "SITE", f"http://127.0.0.1:{server.server_port}")
            monkeypatch.setenv("MCCSIM_CACHE", str(tmp_path / "cache"))
            monkeypatch.setenv("no_proxy", "*")
            yield files
            server.shutdown()

    def test_it_takes_the_latest_release_and_keeps_only_a_good_one(self, files):
        job = Job(find_board("pico"), download=True)
        with pytest.raises(MccsimError, match=r"cannot fetch .*v1\.28\.0"):
            images.choose_image(job, "")
        (files / self.NAMES[2]).write_text("<html>")
        with pytest.raises(MccsimError, match="not a whole UF2"):
            images.choose_image(job, "")
        (files / self.NAMES[2]).write_bytes(UF2)
        assert images.choose_image(job, "").read_bytes() == UF2


def test_a_release_with_a_known_fault_is_named(monkeypatch):
    python = Python("micropython", (1, 26), 0x2B06, "Generic ESP32S3 module with ESP32S3")
    monkeypatch.setattr("mccsim.boards.flashing.micropython.ask_python", lambda *_: python)
    monkeypatch.setattr("mccsim.boards.flashing.micropython.confirm_serving", lambda *_: None)
    monkeypatch.setattr(Remote, "_run", lambda *_, **__: ["network True"])
    monkeypatch.setattr(Remote, "synchronise", lambda *_: 0)
    status, _, errors = flash("esp32-s3", "--port", "loop://")
    assert (status, "MicroPython 1.26 on an ESP32-S3 has a fault" in errors) == (0, True)
