"""A board once its file has been checked."""

from dataclasses import dataclass, replace

from mccsim.boards.chips import Chip

RADIO_LED = "LED"  # a Pico W's is on its Wi-Fi chip


@dataclass(frozen=True)
class Port:
    """The pins of one RS485 transceiver."""

    tx: int
    rx: int
    enable: int | None  # None if the transceiver switches by itself
    enable_low: bool = False
    echo: bool = False
    built_in: bool = False


@dataclass(frozen=True)
class CanController:
    """An MCP2515."""

    sck: int
    mosi: int
    miso: int
    cs: int
    interrupt: int
    crystal_mhz: int
    spi: int  # which of the chip's


@dataclass(frozen=True)
class Board:
    """A checked board file: a chip, its Python, and what is on its pins."""

    name: str
    title: str
    chip: Chip
    python: str
    firmware: str
    wifi: bool
    heap_kb: int | None  # where the file knows better than the chip's table
    ports: tuple[Port, ...]
    can: CanController | None
    led: int | str | None
    led_kind: str
    hold_high: tuple[int, ...]
    trip_button: int | None
    load_knob: int | None
    address_switches: tuple[int, ...]

    def label(self, pin: int | str) -> str:
        return f"{self.chip.label}{pin}" if isinstance(pin, int) else pin

    def on_risc_v(self) -> "Board":
        """An RP2350 has cores of two kinds, and MicroPython has a build for each."""
        return replace(self, chip=replace(self.chip, architecture="rv32imc"))

    def has_inputs(self) -> bool:
        return bool(self.address_switches) or (self.trip_button, self.load_knob) != (None, None)
