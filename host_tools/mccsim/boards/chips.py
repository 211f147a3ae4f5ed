"""What each chip can do, from its data sheet and MicroPython's port."""

from dataclasses import dataclass, field
from typing import Literal

MICROPYTHON = "micropython"
CIRCUITPYTHON = "circuitpython"
BLINKA = "blinka"


@dataclass(frozen=True)
class Chip:
    """One kind of microcontroller: its pins, its ports, its heap and the Pythons that run on it."""

    name: str
    family: Literal["rp2", "esp32", "linux"]
    pythons: tuple[str, ...]  # the first is the default
    label: str  # before a pin's number
    pins: frozenset[int]
    ports: int
    heap_kb: int = 0  # that MicroPython can have, with no PSRAM
    radio_kb: int = 0  # what Wi-Fi takes of that
    analog: range = range(0)
    input_only: range = range(0)
    reserved: dict[int, str] = field(default_factory=dict)
    architecture: str = ""  # as mpy-cross has it
    firmware: str = ""  # as MicroPython's downloads have it
    image_offset: int = 0
    image_id: int = 0  # in the header of an ESP32's image
    oldest: tuple[int, int] = (1, 24)  # of MicroPython's releases that the firmware runs on
    drive_id: str = ""  # the Board-ID on its boot ROM's drive


def _for(use: str, *pins: int) -> dict[int, str]:
    return dict.fromkeys(pins, use)


PICO_W_RADIO = _for("the Wi-Fi chip", 23, 24, 25, 29)

CHIPS = {
    chip.name: chip
    for chip in (
        Chip(
            "rp2040", "rp2", (MICROPYTHON, CIRCUITPYTHON), "GP", frozenset(range(30)), ports=2,
            heap_kb=223, radio_kb=40, analog=range(26, 30), architecture="armv6m",
            firmware="RPI_PICO", drive_id="RPI-RP2",
        ),
        # Its Cortex-M33 runs armv6m code. Before 1.26, MicroPython chained its DMA wrongly.
        Chip(
            "rp2350", "rp2", (MICROPYTHON,), "GP", frozenset(range(30)), ports=2,
            heap_kb=464, radio_kb=44, analog=range(26, 30), architecture="armv6m",
            firmware="RPI_PICO2", oldest=(1, 26), drive_id="RP2350",
        ),
        # On each ESP32, the second ADC belongs to the radio.
        Chip(
            "esp32", "esp32", (MICROPYTHON,), "GPIO", frozenset(range(40)) - {24, 28, 29, 30, 31},
            ports=2, heap_kb=180, radio_kb=57, analog=range(32, 40), input_only=range(34, 40),
            reserved=_for("the flash", *range(6, 12)) | _for("the console", 1, 3),
            architecture="xtensawin", firmware="ESP32_GENERIC", image_offset=0x1000,
        ),
        Chip(
            "esp32-s3", "esp32", (MICROPYTHON,), "GPIO", frozenset(range(49)) - {22, 23, 24, 25},
            ports=2, heap_kb=240, radio_kb=44, analog=range(1, 11),
            reserved=_for("the flash", *range(26, 33)) | _for("USB", 19, 20)
            | _for("the console", 43, 44),
            architecture="xtensawin", firmware="ESP32_GENERIC_S3", image_id=9,
        ),
        Chip(
            "esp32-c3", "esp32", (MICROPYTHON,), "GPIO", frozenset(range(22)), ports=1,
            heap_kb=180, radio_kb=44, analog=range(5),
            reserved=_for("the flash", *range(12, 18)) | _for("USB", 18, 19)
            | _for("the console", 20, 21),
            architecture="rv32imc", firmware="ESP32_GENERIC_C3", image_id=5,
        ),
        Chip("raspberry-pi", "linux", (BLINKA,), "GPIO", frozenset(range(28)), ports=1),
    )
}  # fmt: skip
