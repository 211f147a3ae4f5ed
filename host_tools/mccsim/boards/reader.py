"""Reads and checks a board file."""

import re
from pathlib import Path

from mccfw.signals import Choice, Integer, Switch
from mccsim.boards import chips
from mccsim.boards.can import read_controller
from mccsim.boards.chips import CHIPS, Chip
from mccsim.boards.model import RADIO_LED, Board, Port
from mccsim.boards.pins import ANALOG, INPUT, OUTPUT, SWITCH, Pin, PinAllocator, Pins
from mccsim.config.entries import Entry, read_document
from mccsim.config.options import Options, Text
from mccsim.errors import UsageError, nearest
from mccsim.system import shipped

_AUTO = "auto"


def built_in() -> dict[str, Path]:
    """The files of the boards that mccsim ships, by name."""
    paths = shipped.folder("boards").glob("*.toml")
    return dict(sorted((path.stem, path) for path in paths))


def find_board(name: str) -> Board:
    """One of mccsim's by its name, or the user's by its path."""
    if name.lower().endswith(".toml"):
        return read_board(Path(name))
    known = built_in()
    if name.lower() not in known:
        cure = nearest(name, known, "`mccsim boards` lists them, or give a .toml file of your own")
        raise UsageError(f"no board is called '{name}'; {cure}")
    return read_board(known[name.lower()])


def read_board(path: Path) -> Board:
    """Read and check a board file. Raises UsageError with the line and the cure."""
    top, tables = read_document(path, {"port": "", "can": ""})
    options = Options(top)
    if "chip" not in top.values:
        raise UsageError(f"{path}: it names no chip; add chip = one of {', '.join(CHIPS)}")
    chip = CHIPS[options.take("chip", Choice("", *CHIPS))]
    python = options.take("python", Choice("", *chip.pythons), chip.pythons[0])
    wifi = options.take("wifi", Switch(), False)
    has_radio_chip = wifi and chip.family == "rp2"
    firmware = options.take("firmware", Text(64), chip.firmware + ("_W" if has_radio_chip else ""))
    pins = PinAllocator(chip, chips.PICO_W_RADIO if has_radio_chip else {})
    board = Board(
        name=path.stem,
        title=options.take("title", Text(400), path.stem),
        chip=chip,
        python=python,
        firmware=firmware,
        wifi=wifi,
        heap_kb=options.take("heap_kb", Integer("", 1, 1 << 20)),
        ports=_ports(tables["port"], chip, python, pins),
        can=read_controller(tables["can"], chip, python, pins),
        led=options.take("led", Pin(*([RADIO_LED] if has_radio_chip else []))),
        led_kind=options.take("led_kind", Choice("", "high", "low", "rgb"), "high"),
        hold_high=options.take("hold_high", Pins(8), ()),
        trip_button=options.take("trip_button", Pin()),
        load_knob=options.take("load_knob", Pin()),
        address_switches=options.take("address_switches", Pins(8), ()),
    )
    options.finish()
    if not (board.ports or board.can):
        raise UsageError(f"{top.where}: it has no transceiver; add a [[port]]")
    for key, job in (("led", OUTPUT), ("trip_button", SWITCH), ("load_knob", ANALOG)):
        pins.claim(top, key, getattr(board, key), job)
    for key, job in (("hold_high", OUTPUT), ("address_switches", SWITCH)):
        for pin in getattr(board, key):
            pins.claim(top, key, pin, job)
    if chip.family == "rp2" and firmware == chip.firmware + ("" if wifi else "_W"):
        raise top.mistake("firmware", f"{firmware} goes with wifi = {str(not wifi).lower()}")
    if firmware and not re.fullmatch(r"[\w-]+", firmware, re.ASCII):
        raise top.mistake("firmware", f"'{firmware}' is not a name such as {chip.firmware}")
    if python != chips.MICROPYTHON and wifi:
        raise top.mistake("wifi", "mccsim uses Wi-Fi only under MicroPython; drop the key")
    if board.led_kind == "rgb" and (python != chips.MICROPYTHON or board.led == RADIO_LED):
        raise top.mistake("led_kind", "an rgb LED needs MicroPython and a pin of the chip's own")
    return board


def _ports(entries: list[Entry], chip: Chip, python: str, pins: PinAllocator) -> tuple[Port, ...]:
    if len(entries) > chip.ports:
        raise UsageError(
            f"{entries[chip.ports].where}: the {chip.name} serves {chip.ports} port(s); drop this"
        )
    ports: list[Port] = []
    for number, entry in enumerate(entries, 1):
        port = _port(entry)
        for key, job in (("tx", OUTPUT), ("rx", INPUT), ("enable", OUTPUT)):
            pins.claim(entry, key, getattr(port, key), job, f"port {number}'s ")
        if python == chips.CIRCUITPYTHON:
            _check_rp2040_uart(entry, port, ports)
        if python == chips.BLINKA and (port.tx, port.rx, port.enable) != (14, 15, None):
            raise UsageError(
                f'{entry.where}: Blinka takes tx = 14, rx = 15 and enable = "auto" only, '
                "since it cannot time a driver's pin"
            )
        ports.append(port)
    return tuple(ports)


def _port(entry: Entry) -> Port:
    options = Options(entry)
    pins = options.take_given((("tx", Pin()), ("rx", Pin()), ("enable", Pin(_AUTO))))
    level = options.take("enable_level", Choice("", "high", "low"), "high")
    flags = options.take_given((key, Switch()) for key in ("echo", "built_in"))
    options.finish()
    for key in ("tx", "rx", "enable"):
        if key not in pins:
            otherwise = (
                f', or "{_AUTO}" if the transceiver switches by itself' if key == "enable" else ""
            )
            raise UsageError(f"{entry.where}: the port has no {key}; give its pin{otherwise}")
    enable = None if pins["enable"] == _AUTO else pins["enable"]
    return Port(pins["tx"], pins["rx"], enable, level == "low", **flags)


def _check_rp2040_uart(entry: Entry, port: Port, others: list[Port]) -> None:
    """Under CircuitPython a port is one of the chip's two UARTs, which have their own pins."""

    def uart(pin: int) -> int:
        return (pin + 4) // 8 % 2

    if port.tx % 4 or any(uart(other.tx) == uart(port.tx) for other in others):
        free = [pin for pin in range(0, 30, 4) if all(uart(o.tx) != uart(pin) for o in others)]
        raise entry.mistake("tx", f"tx: GP{port.tx} is no free UART's output; use one of {free}")
    if port.rx % 4 != 1 or uart(port.rx) != uart(port.tx):
        raise entry.mistake("rx", f"rx: GP{port.rx} is not that UART's input; use {port.tx + 1}")
