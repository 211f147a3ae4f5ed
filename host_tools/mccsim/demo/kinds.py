"""All that the page knows of particular devices. One that is not here is shown all the same."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mccfw.runtime.faults import fault
from mccsim.devices.mm200 import registers as mm200

BUS = "bus"  # who has control, when the master has it


@dataclass(frozen=True)
class Selector:
    """The signal that takes a motor from the bus, and the values that do and undo that."""

    signal: str
    local: str
    bus: str


@dataclass(frozen=True)
class Station:
    """How a family of motor controllers says who has control, and is worked without the bus."""

    control: str  # a motor is of this family if it has this signal, and the telltale
    holders: Mapping[Any, str]  # who has control, by that signal's value
    selector: Selector
    buttons: Sequence[str]  # signals that take a command; those without control ignore it
    start: str = "start"
    enabled_by: Sequence[str] = ()  # settings that must be on meanwhile
    telltale: str = "state"


_COMMAND_STATUS = mm200.registers()["command_status"].point
_MM200_MODES = {"manual": "local", "auto_and_manual": "shared", "hard_wired_auto": BUS}
_MM200_MODES |= {"auto": BUS, "manual_inhibit": BUS, "none": "nobody"}

STATIONS = (
    # Danfoss soft starters, whose "local" is the keypad and the serial port.
    Station(
        "mode",
        {"local": BUS, "remote": "terminals"},
        Selector("mode", "remote", "local"),
        ["terminal"],
    ),
    # MControl, for which "remote" is another master.
    Station(
        "access",
        {"fieldbus": BUS, "bus_local": "panel", "remote": "another master"}
        | dict.fromkeys(("hardware_local", "soft_local"), "terminals"),
        Selector("hardware_local", "on", "off"),
        ["panel", "terminal"],
        start="start_cw",
        telltale="access_owner",
    ),
    # An MNS gateway's motors, and an MLink's.
    Station(
        "access",
        {"remote": BUS, "bus_local": "panel"}
        | dict.fromkeys(("hardware_local", "soft_local"), "terminals"),
        Selector("access", "bus_local", "remote"),
        ["panel", "terminal"],
        start="start_cw",
    ),
    # The MM200. By its place, since a board looks a register's name up in a file.
    Station(
        f"{_COMMAND_STATUS.table}:{_COMMAND_STATUS.address}",
        {raw: _MM200_MODES[word] for raw, word in _COMMAND_STATUS.format.labels().items()},
        Selector("key", "manual", "auto"),
        ["key"],
        start="start_a",
        enabled_by=["auto_manual_key", "mcc_start"],
    ),
)

# For a protocol without registers: each value's place on the wire, its name, signal and unit.
CODES = {
    "mcd": (
        ("C22", "state", "state", ""),
        ("C18", "trip_code", "trip_code", ""),
        ("D10", "current", "current", "A"),
        ("D12", "thermal", "thermal", "%"),
        ("C16", "version", "version", ""),
        ("Par. 1", "full_load_current", "par1", "A"),
        ("Par. 7", "imbalance_trip", "par7", "%"),
        ("Par. 8", "undercurrent_trip", "par8", "%"),
        ("Par. 9", "overcurrent_trip", "par9", "%"),
        ("Par. 11", "phase_sequence", "par11", ""),
        ("Par. 20", "control_mode", "par20", ""),
        ("Par. 22", "rate_code", "par22", ""),
        ("Par. 23", "address", "par23", ""),
        ("Par. 24", "link_timeout", "par24", "s"),
        ("Par. 60", "lowest_frequency", "par60", "Hz"),
    )
}

# The faults that the page offers, each with the value that it is given, if it needs one.
PLANT_FAULTS: dict[str, float | None] = {
    "overload": None,
    "stall": None,
    "undercurrent": None,
    "phase_loss": None,
    "imbalance": 45,
    "earth_fault": 30,
    "thermistor": None,
    "supply_loss": None,
}
BUS_FAULTS: dict[str, float | None] = {
    **dict.fromkeys(kind for kind in fault.ON_REPLIES + fault.ON_REQUESTS if kind != fault.REBOOT),
    fault.DELAY: 200,  # short enough for a master to wait, so that the histogram shows it
}
