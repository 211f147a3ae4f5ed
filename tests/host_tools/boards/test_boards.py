from xml.etree import ElementTree

import pytest

from mccsim.boards.reader import built_in, read_board
from mccsim.errors import UsageError
from tests.support.served import command


def board(chip, top="", tx=4, rx=5, enable=2, more=""):
    return f'chip = "{chip}"\n{top}\n[[port]]\ntx = {tx}\nrx = {rx}\nenable = {enable}\n{more}'


SECOND = "[[port]]\ntx = 8\nrx = 9\nenable = 7"
CIRCUITPYTHON = 'python = "circuitpython"'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (board("rp2040", tx=30), "line 4: tx: GP30 does not exist"),
        (board("rp2040", enable=4), "line 6: enable: GP4 is used for port 1's tx"),
        (board("rp2040", "wifi = true\nled = 25"), "line 3: led: GP25 is used for the Wi-Fi chip"),
        (board("rp2040", 'led = "LED"'), "led takes a pin's number, not 'LED'"),
        (board("rp2040", "load_knob = 22"), "GP22 cannot measure a voltage; use 26 to 29"),
        (board("rp2040", "address_switches = [7, 7]"), "GP7 is used for address_switches"),
        (board("rp2040", "hold_high = 7"), "takes a list"),
        (board("rp2040", enable="true"), 'or "auto"'),
        (board("rp2040", CIRCUITPYTHON, tx=3), "GP3 is no free UART's output"),
        (board("rp2040", CIRCUITPYTHON, rx=1), "GP1 is not that UART's input; use 5"),
        (board("rp2040", CIRCUITPYTHON, more=SECOND), r"use one of \[0, 12, 16, 28\]"),
        (board("rp2040", CIRCUITPYTHON + "\nwifi = true"), "only under MicroPython"),
        (board("esp32", tx=34), "GPIO34 is only an input"),
        (board("esp32", "trip_button = 39"), "GPIO39 is only an input, and has no pull-up"),
        (board("esp32", rx=9), "GPIO9 is used for the flash"),
        (board("esp32", tx=1), "GPIO1 is used for the console"),
        (board("esp32", tx=24), "GPIO24 does not exist"),
        (board("esp32", "load_knob = 25"), "use 32 to 39"),
        (board("esp32", CIRCUITPYTHON), "python takes one of micropython"),
        (board("esp32-s3", enable=19), "GPIO19 is used for USB"),
        (board("esp32-s3", enable=23), "GPIO23 does not exist"),
        (board("esp32-c3", enable=14), "GPIO14 is used for the flash"),
        (board("esp32-c3", more=SECOND), "line 7: the esp32-c3 serves 1 port"),
        (board("raspberry-pi", tx=14, rx=15), 'enable = "auto" only'),
        (board("rp2350", CIRCUITPYTHON), "python takes one of micropython"),
        (board("rp2350", 'firmware = "RPI_PICO2_W"'), "goes with wifi = true"),
        (board("stm32"), "chip takes one of rp2040"),
        (board("rp2040", "lde = 1"), "unknown key 'lde'; did you mean 'led'"),
        (board("rp2040", more="ecko = true"), "did you mean 'echo'"),
        (board("rp2040", 'firmware = "../x"'), "not a name such as RPI_PICO"),
        (board("rp2040", 'firmware = "RPI_PICO_W"'), "goes with wifi = true"),
        (board("rp2040", "format = 2"), "format 1 only"),
        ('chip = "rp2040"\n[[port]]\ntx = 0\nrx = 1', 'line 2: the port has no enable.*"auto"'),
        ('chip = "rp2040"', "no transceiver"),
        ("", "names no chip"),
    ],
)
def test_a_mistake_is_named(write_map, text, message):
    with pytest.raises(UsageError, match=message):
        read_board(write_map(text, "mine.toml"))


def test_pins_may_be_written_as_boards_print_them(write_map):
    plain = read_board(write_map(board("esp32", "led = 12", rx=35), "mine.toml"))
    text = board("ESP32", 'led = "IO12"', '"GPIO4"', '"gpio 35"', '"GP2"').replace("\n", "\r\n")
    assert read_board(write_map(text.encode("utf-16"), "mine.toml")) == plain


def test_the_listing_and_a_misspelt_name():
    assert [line.split()[0] for line in command("boards")[1].splitlines()] == list(built_in())
    assert "GPIO19  held high" in command("boards", "lilygo-t-can485")[1]
    assert "did you mean 'pico-w'" in command("boards", "picow")[2]


def test_a_diagram_has_the_files_pins_and_keeps_its_title_as_text(write_map, tmp_path):
    path = write_map(board("rp2040", 'title = "<script>&"\nload_knob = 27', 8, 9, 3), "mine.toml")
    assert command("boards", path, "--svg", tmp_path / "a.svg")[0] == 0
    texts = {element.text for element in ElementTree.parse(tmp_path / "a.svg").iter()}
    assert {"<script>&", "GP8", "GP9", "GP3", "GP27", "120 Ω", "3.3 V"} <= texts


@pytest.mark.parametrize("title", ["24\u00a0V", "\U0001f469\u200d\U0001f527", "配電盤\u3000" * 25])
def test_a_title_in_any_script_and_a_number_in_quotes(write_map, title):
    read = read_board(write_map(board("esp32", f'title = "{title}"\nheap_kb = "300"'), "b.toml"))
    assert (read.title, read.heap_kb) == (title, 300)
