"""What is laid out for CircuitPython. tests/circuitpython has the real one read it."""

import struct

import pytest

from mccsim.boards.emulator import circuitpython, fat
from mccsim.errors import UsageError
from tests.support.served import command
from tests.support.uf2 import uf2

IMAGE = b"Adafruit CircuitPython 9.1.4"


def read_fat12(volume, path):
    """As Microsoft's specification reads one, by what its boot sector says."""
    sector, per_cluster, reserved, fats, roots = struct.unpack_from("<HBHBH", volume, 11)
    root_at = sector * (reserved + fats * struct.unpack_from("<H", volume, 22)[0])
    data_at, cluster_bytes = root_at + 32 * roots, sector * per_cluster
    content = volume[root_at:data_at]
    for wanted in path.split("/"):
        name, found = "", {}
        for entry in (content[at : at + 32] for at in range(0, len(content), 32)):
            if entry[11] == 0x0F:
                name = (entry[1:11] + entry[14:26] + entry[28:]).decode("utf-16-le") + name
            else:
                found[name.partition("\0")[0]], name = struct.unpack_from("<HI", entry, 26), ""
        (cluster, size), content = found[wanted], b""
        while 2 <= cluster < 0xFF8:
            content += volume[data_at + (cluster - 2) * cluster_bytes :][:cluster_bytes]
            (pair,) = struct.unpack_from("<H", volume, sector * reserved + cluster * 3 // 2)
            cluster = pair >> 4 if cluster % 2 else pair & 0xFFF
    return content[:size]


def test_the_drive_has_each_file_under_its_long_name():
    files = {"code.py": b"x" * 513, "a/b/thirteen.char": b"1", "a/empty": b""}
    files |= {f"a/a_rather_long_name_{number}.mpy": bytes([number]) * 1500 for number in range(20)}
    volume = fat.volume(files)
    assert volume[510:512] == b"\x55\xaa"
    assert {path: read_fat12(volume, path) for path in files} == files


def test_stored_settings_go_in_the_last_sector_before_the_drive_and_come_back():
    stored = {"5.mm200": b"one\ntwo\n", "5.mm200.aside-1": b""}
    flash = circuitpython.with_drive(IMAGE, {}, stored)
    assert flash.index(b"one\ntwo\n") >> 12 == 0xFF
    assert read_fat12(flash[1 << 20 :], "settings.toml").startswith(b"CIRCUITPY_PYSTACK_SIZE")
    assert circuitpython.read_stored(flash) == stored


@pytest.mark.parametrize(
    ("image", "files", "stored", "message"),
    [
        (bytes(1 << 20), {}, {}, "use the UF2 for the Raspberry Pi Pico"),
        (IMAGE, {"big": bytes(1 << 20)}, {}, "use smaller maps"),
        (IMAGE, {}, {"big": bytes(4096)}, "use another --state folder"),
    ],
    ids=["image", "files", "settings"],
)
def test_what_does_not_fit_is_refused(image, files, stored, message):
    with pytest.raises(UsageError, match=message):
        circuitpython.with_drive(image, files, stored)


def test_run_knows_circuitpython_by_its_image_and_refuses_what_that_cannot_do(write_map):
    image = write_map(uf2((0x10000000, IMAGE.ljust(256))), "circuitpython.uf2")
    words = "--runtime", "rp2040", "--image", image, "--device", "mm200", "--strict"
    status, _, errors = command("run", *words)
    assert (status, "pico-circuitpython cannot see" in errors) == (2, True)
