"""With more than one board plugged in, `flash` touches only one that has been named."""

from types import SimpleNamespace

import pytest

from mccsim.boards.flashing import images
from mccsim.boards.flashing.prompt import Python
from mccsim.boards.flashing.remote import Remote
from tests.support.served import command
from tests.support.uf2 import micropython, packed

RASPBERRY_PI = 0x2E8A
BOOTSEL = ("INFO_UF2.TXT", "UF2 Bootloader v3.0\nBoard-ID: RPI-RP2\n")
CIRCUITPY = ("boot_out.txt", "Adafruit CircuitPython 9.2.1 on 2024-11-20; Pico\n")


class Desk:
    """What is plugged in, and which ports have been opened."""

    def __init__(self, folder):
        self.folder, self.ports, self.drives, self.opened = folder, [], [], []
        self.python = None  # what a port answers
        (folder / "python.uf2").write_bytes(packed(micropython()))

    def plug_port(self, name):
        self.ports.append(SimpleNamespace(device=name, vid=RASPBERRY_PI, pid=5))

    def plug_drive(self, name, kind):
        (drive := self.folder / name).mkdir()
        (drive / kind[0]).write_text(kind[1])
        self.drives.append(SimpleNamespace(mountpoint=str(drive)))
        return drive

    def open(self, port, *_):
        self.opened.append(port)
        return self.python

    def written(self):
        return sorted({path.parent.name for path in self.folder.glob("*/[pc]*.*")})

    def flash(self, board, *words):
        image = "--image", self.folder / "python.uf2", "--yes", "--timeout", 0.3
        status, _, errors = command("flash", "--board", board, "--device=mcd3000", *image, *words)
        return status, errors


@pytest.fixture
def desk(tmp_path, monkeypatch):
    desk = Desk(tmp_path)
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: desk.ports)
    monkeypatch.setattr("psutil.disk_partitions", lambda: desk.drives)
    monkeypatch.setattr("mccsim.boards.flashing.micropython.ask_python", desk.open)
    monkeypatch.setattr("mccsim.boards.flashing.circuitpython.reload_circuitpython", desk.open)
    monkeypatch.setattr("mccsim.boards.flashing.circuitpython.confirm_serving", lambda *_: None)
    return desk


@pytest.fixture
def after_the_uf2(monkeypatch):
    """Takes what happens when a board has its image. Its drive goes in any case."""

    def arrange(then):
        def copy(image, drive, really=images.copy_to_bootloader):
            really(image, drive)
            (drive / BOOTSEL[0]).unlink()
            then()

        monkeypatch.setattr(images, "copy_to_bootloader", copy)

    return arrange


@pytest.mark.parametrize(
    ("board", "ports", "drives", "words"),
    [
        ("pico", 1, [BOOTSEL], []),
        ("pico", 2, [], []),
        ("pico", 0, [BOOTSEL, BOOTSEL], []),
        ("pico", 1, [("INFO_UF2.TXT", "Board-ID: RP2350")], []),
        ("pico", 1, [BOOTSEL], ["--port", "mistyped"]),
        ("pico", 1, [BOOTSEL], ["--drive", "."]),
        ("pico-circuitpython", 1, [BOOTSEL], []),
        ("pico-circuitpython", 1, [CIRCUITPY, BOOTSEL], []),
        ("pico-circuitpython", 2, [CIRCUITPY], []),
        ("pico-circuitpython", 2, [CIRCUITPY], ["--port", "COM0"]),
    ],
)
def test_it_never_picks_one_by_itself(desk, board, ports, drives, words):
    for number in range(ports):
        desk.plug_port(f"COM{number}")
    for number, kind in enumerate(drives):
        desk.plug_drive(f"drive{number}", kind)
    status, errors = desk.flash(board, *words)
    assert (status, desk.opened, desk.written()) == (2, [], [])
    assert "several boards" in errors
    assert all(f"drive{number}" in errors for number in range(len(drives)))


def test_a_port_and_a_drive_of_two_boards_are_refused(desk):
    desk.plug_port("COM1")
    status, errors = desk.flash("pico", "--port=COM1", "--drive", desk.plug_drive("new", BOOTSEL))
    assert (status, "drop --port or --drive" in errors, desk.written()) == (2, True, [])


def test_a_board_named_by_its_drive_is_followed_to_its_new_port(desk, after_the_uf2):
    desk.plug_port("COM1")
    after_the_uf2(lambda: desk.plug_port("COM2"))
    desk.flash("pico", "--drive", desk.plug_drive("new", BOOTSEL))
    assert (set(desk.opened), desk.written()) == ({"COM2"}, ["new"])


def test_a_board_named_by_its_port_is_followed_to_its_new_drive(desk, monkeypatch):
    desk.plug_port("COM1")
    desk.plug_drive("other", BOOTSEL)
    assert "no MicroPython that answers" in desk.flash("pico", "--port=COM1")[1]
    desk.python = Python("micropython", (1, 22), 0, "Raspberry Pi Pico with RP2040")
    monkeypatch.setattr(Remote, "enter_bootloader", lambda _: desk.plug_drive("ours", BOOTSEL))
    desk.flash("pico", "--port=COM1")
    assert desk.written() == ["ours"]


def test_circuitpython_goes_on_the_named_board_and_so_do_its_files(desk, after_the_uf2):
    desk.plug_port("COM1")
    other = desk.plug_drive("other", CIRCUITPY)
    after_the_uf2(lambda: (desk.plug_port("COM2"), desk.plug_drive("ours", CIRCUITPY)))
    status, errors = desk.flash("pico-circuitpython", "--drive", desk.plug_drive("new", BOOTSEL))
    assert (status, desk.opened, desk.written()) == (0, ["COM2"], ["new", "ours"]), errors
    status, errors = desk.flash("pico-circuitpython", "--drive", other)
    assert (status, "--port" in errors, desk.written()) == (2, True, ["new", "ours"])
