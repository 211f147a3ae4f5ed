"""`mccsim build --image`: one UF2 with MicroPython and a bench."""

import random
import re
import struct
import sys

import pytest
from littlefs import LittleFS, UserContext

from mccsim.bench.load import load
from mccsim.boards.building.python_image import read_python_image
from mccsim.boards.emulator import toolchain
from mccsim.boards.emulator.filesystem import read_files
from mccsim.boards.emulator.install import formatted, install
from mccsim.boards.emulator.rig import SECOND
from mccsim.boards.reader import find_board
from tests.support.frames import rtu
from tests.support.served import command
from tests.support.uf2 import (
    E10_BLOCK,
    RP2040,
    RP2350,
    RP2350_RISC_V,
    dropped,
    micropython,
    packed,
    uf2,
)

WIFI = b"WLAN\0"
PICO = packed(micropython())
# The place and size of the file system, from each board's mpconfigboard in MicroPython.
PLACES = {
    "pico": (0xA0000, 1408 << 10),
    "pico-w": (0x12C000, 848 << 10),
    "pico2": (0x100000, 3072 << 10),
    "pico2-w": (0x180000, 2560 << 10),
}


@pytest.fixture
def build(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def build(board, image, *words, out="bench.uf2", device="mm200@5"):
        (tmp_path / "python.uf2").write_bytes(image)
        build.status, build.output, build.errors = command(
            *("build", "--board", board, "--image", "python.uf2", "--out", out),
            *("--device", device, *words),
        )
        return (tmp_path / out).read_bytes() if (tmp_path / out).is_file() else None

    return build


def files_in(flash, start, size):
    context = UserContext(buffer=bytearray(flash[start : start + size]))
    volume = LittleFS(context, mount=False, block_size=4096, block_count=size // 4096)
    volume.mount()
    paths = (f"{top}/{name}".lstrip("/") for top, _, names in volume.walk("/") for name in names)
    found = {}
    for path in paths:
        with volume.open(path, "rb") as file:
            found[path] = file.read()
    return found


@pytest.mark.parametrize(
    ("board", "family"),
    [("pico", RP2040), ("pico-w", RP2040), ("pico2", RP2350), ("pico2-w", RP2350)],
)
def test_it_holds_the_image_and_the_files_of_a_build_where_the_image_says(
    build, tmp_path, board, family
):
    program = micropython(files=PLACES[board], more=WIFI * board.endswith("-w"))
    file = build(board, packed(program, family))
    assert (build.status, "stored settings too" in build.output) == (0, True), build.errors
    assert file.startswith(E10_BLOCK) == (family == RP2350)
    blocks = struct.iter_unpack("<28xI480x", file.removeprefix(E10_BLOCK))
    assert set(blocks) == {(family,)}
    flash = dropped(file, random.Random(1).randbytes(4 << 20))
    assert flash.startswith(program)
    command("build", "--board", board, "--device", "mm200@5", "--out", "folder")
    paths = (tmp_path / "folder").rglob("*.*")
    expected = {p.relative_to(tmp_path / "folder").as_posix(): p.read_bytes() for p in paths}
    assert files_in(flash, *PLACES[board]) == expected


def test_an_image_for_the_risc_v_cores_gets_their_code(build):
    file = build("pico2", packed(micropython(files=PLACES["pico2"]), RP2350_RISC_V))
    files = files_in(dropped(file, bytes(4 << 20)), *PLACES["pico2"])
    # 11 is rv32imc in MicroPython's py/persistentcode.h.
    assert {data[2] >> 2 for path, data in files.items() if path.endswith(".mpy")} == {0, 11}


def test_the_folders_of_a_board_that_has_been_used_for_long_do_not_come_back(build):
    start, size = PLACES["pico"]
    old = LittleFS(block_size=4096, block_count=size // 4096, prog_size=256)
    for turn in range(200):  # each rewrite of a folder raises its revision
        with old.open("stale", "wb") as file:
            file.write(bytes([turn]))
    everywhere = bytes(start) + bytes(old.context.buffer[:4096]) * (size // 4096)
    file = build("pico", PICO)
    assert files_in(dropped(file, everywhere), start, size) == files_in(
        dropped(file, b"\xff" * len(everywhere)), start, size
    )


def test_a_file_of_its_own_making_serves_as_an_image_and_loses_its_bench(build):
    again = build("pico", build("pico", PICO, device="mm200@1-2"), device="mcd3000")
    assert again == build("pico", PICO, device="mcd3000")


@pytest.mark.parametrize(
    ("board", "image", "message"),
    [
        ("pico2", PICO, "for another chip, the RP2040"),
        ("pico", packed(micropython(), RP2350), "for another chip, the RP2350"),
        ("pico", PICO[:-100], "not a whole UF2"),
        ("pico", PICO[:-512], "cut short, with 19 of its 20 blocks"),
        ("pico", packed(micropython()[:-256]), "cut short"),
        ("pico", packed(micropython("v1.23.0")), "v1.23.0, and mccsim needs 1.24 or newer"),
        ("pico2", packed(micropython("v1.25.0"), RP2350), "needs 1.26 or newer"),
        ("pico", packed(micropython("f212bbe8")), "does not say which version"),
        ("pico-w", PICO, "it has no Wi-Fi, and pico-w has"),
        ("pico", packed(micropython(more=WIFI)), "with Wi-Fi, which pico lacks"),
        ("pico", uf2((0x10000000, b"Adafruit CircuitPython 9")), "is CircuitPython, not Micro"),
        ("pico", uf2((0x10000000, b"blink")), "it is not MicroPython"),
        ("pico", packed(micropython(files=(0x1000, 1 << 20))), "no proper place for its files"),
        ("pico", packed(micropython(files=(0xA0000, 1 << 17))), "KB of flash"),
        ("pico", packed(micropython(more=bytes.fromhex("090402000208065000"))), "a USB drive"),
        ("pico-circuitpython", PICO, "under MicroPython, which pico-circuitpython is not"),
        ("esp32-c3", PICO, "for an RP2040 or RP2350"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_an_image_that_will_not_do_is_refused(build, board, image, message):
    assert (build(board, image), build.status, build.errors.count("\n")) == (None, 2, 1)
    assert message in build.errors


def test_it_never_writes_over_its_own_input(build, tmp_path):
    (tmp_path / "link.uf2").symlink_to("python.uf2")
    for out in ("python.uf2", "link.uf2", "new/../python.uf2"):
        build("pico", PICO, out=out)
        assert (build.status, "that is the --image" in build.errors) == (2, True)
        assert (tmp_path / "python.uf2").read_bytes() == PICO


def test_a_uf2_and_an_image_go_together(build):
    assert (build("pico", PICO, out="folder"), "such as bench.uf2" in build.errors) == (None, True)
    status, _, errors = command("build", "--board=pico", "--device=mm200", "--out=bench.uf2")
    assert (status, "give that with --image" in errors) == (2, True)


def test_a_file_with_a_wifi_password_is_private_even_if_it_replaces_another(build, tmp_path):
    image = packed(micropython(more=WIFI))
    build("pico-w", image)
    (tmp_path / "bench.uf2").chmod(0o644)
    (tmp_path / "wifi.toml").write_text('ssid = "lab"\npassword = "correct horse"')
    file = build("pico-w", image, "--modbus-tcp=0.0.0.0:502", "--wifi=wifi.toml")
    assert b"correct horse" in dropped(file, bytes(2 << 20))
    assert (tmp_path / "bench.uf2").stat().st_mode & 0o77 == 0
    assert ("keep it private" in build.output, "horse" in build.output) == (True, False)


def test_the_budget_is_the_images_heap_or_else_it_says_what_it_assumed(build):
    def room(heap_start):
        build("pico", packed(micropython(heap_start=heap_start)))
        assert ("is assumed" in build.output) == (heap_start is None)
        return int(re.search(r"of (\d+) KB of heap", build.output)[1])

    room(None)
    assert room(0x20002000) - room(0x20002000 + 20 * 1024) in (19, 20)
    build("pico", packed(micropython(heap_start=0x20030000)))
    assert (build.status, "with MicroPython v1.28.0" in build.errors) == (2, True)


def test_a_release_that_is_newer_than_mccsim_gets_a_warning(build):
    assert build("pico", packed(micropython("v2.0.0")))
    assert "add --source" in build.errors


def test_without_littlefs_it_gives_the_cure(build, monkeypatch):
    monkeypatch.setitem(sys.modules, "littlefs", None)
    assert (build("pico", PICO), "pip install littlefs-python" in build.errors) == (None, True)


class TestOnTheChip:
    def test_dropped_on_a_used_board_it_boots_answers_and_saves(self, build, rig):
        image = toolchain.read_image(None)
        used = install(rig, image, load(None, ["mcd3000@1"], {}), {"old": b"settings"})
        file = build("pico", packed(image), device="mm200@5,flc=45")
        flash = dropped(file, used.ljust(2 << 20, b"\x5a"))
        rig.buses = load(None, ["mm200@5"], {}).buses
        rig.reboot(flash=flash)
        # The motor's full-load current, in tenths of an ampere.
        read, write = rtu("05 03 0129 0001"), rtu("05 06 0129 0309")
        assert rig.exchange(read)[1].data == rtu("05 03 02 01c2")
        assert rig.exchange(write)[1].data == write
        rig.request("save")
        rig.reboot(flash=rig.power_off())
        assert rig.exchange(read)[1].data == rtu("05 03 02 0309")
        assert "state/old" not in read_files(rig.read_flash())

    def test_the_heap_that_is_read_from_an_image_is_the_one_at_its_prompt(self, rig, write_map):
        image = toolchain.read_image(None)
        rig.power_on(formatted(rig, image))
        rig.wait(SECOND)
        rig.interrupt()
        free = int(rig.execute("import gc; gc.collect(); print(gc.mem_free())"))
        told = read_python_image(write_map(packed(image), "a.uf2"), find_board("pico")).heap
        assert told == pytest.approx(free, abs=512)
