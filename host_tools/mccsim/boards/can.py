"""A board file's [[can]] table: an MCP2515 on SPI."""

from mccfw.signals import Integer
from mccsim.boards.chips import MICROPYTHON, Chip
from mccsim.boards.model import CanController
from mccsim.boards.pins import INPUT, OUTPUT, Pin, PinAllocator
from mccsim.config.entries import Entry
from mccsim.config.options import Options
from mccsim.errors import UsageError

LEGS = {"sck": "SCK", "mosi": "SI", "miso": "SO", "cs": "CS", "interrupt": "INT"}

_CRYSTALS_MHZ = (8, 12, 16, 20)  # those that give all three of DeviceNet's rates
_RP2_PLACES = {"sck": 2, "mosi": 3, "miso": 0}  # in each group of four pins
_ESP32_SPI = 1  # the first that the flash does not have


def read_controller(
    entries: list[Entry], chip: Chip, python: str, pins: PinAllocator
) -> CanController | None:
    """The CAN controller of a board file's [[can]] tables, if it has one."""
    if not entries:
        return None
    entry, options = entries[0], Options(entries[0])
    if len(entries) > 1:
        raise UsageError(f"{entries[1].where}: a board has one CAN controller; drop this")
    if python != MICROPYTHON:
        raise UsageError(f"{entry.where}: mccsim drives an MCP2515 only under MicroPython; drop it")
    given = options.take_given(
        [*((key, Pin()) for key in LEGS), ("crystal_mhz", Integer("", 1, 40))]
    )
    options.finish()
    for key in (key for key in (*LEGS, "crystal_mhz") if key not in given):
        raise UsageError(f"{entry.where}: the CAN controller has no {key}; give it")
    if given["crystal_mhz"] not in _CRYSTALS_MHZ:
        crystals = ", ".join(map(str, _CRYSTALS_MHZ))
        raise entry.mistake(
            "crystal_mhz", f"crystal_mhz is one of {crystals}; read it off the part"
        )
    for key in LEGS:
        job = INPUT if key in ("miso", "interrupt") else OUTPUT
        pins.claim(entry, key, given[key], job, "the CAN controller's ")
    spi = _rp2_spi(entry, given) if chip.family == "rp2" else _ESP32_SPI
    return CanController(**given, spi=spi)


def _rp2_spi(entry: Entry, given: dict[str, int]) -> int:
    """Each of the chip's two has its own pins."""
    spi = given["sck"] // 8 % 2
    for key, place in _RP2_PLACES.items():
        possible = [pin for pin in range(place, 30, 4) if pin // 8 % 2 == spi]
        if given[key] not in possible:
            problem = f"{key}: GP{given[key]} is not SPI{spi}'s {key}"
            raise entry.mistake(key, f"{problem}; use one of {possible}")
    return spi
