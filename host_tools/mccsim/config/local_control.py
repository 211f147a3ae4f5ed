"""How a motor is worked at its cubicle, without the bus. The page's buttons do this."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

BUS = "bus"  # who has control, when the master has it


@dataclass(frozen=True)
class Selector:
    """The signal that takes a motor from the bus, and the values that do and undo that."""

    signal: str
    local: str
    bus: str


@dataclass(frozen=True)
class LocalControl:
    """How a motor controller says who has control, and which signals are its buttons."""

    control: str  # the signal that says who has control
    holders: Mapping[Any, str]  # who that is, by the signal's value
    selector: Selector
    buttons: Sequence[str]  # signals that take a command; those without control ignore it
    start: str = "start"  # the buttons' word for a start
    enabled_by: Sequence[str] = ()  # settings that must be on meanwhile


# Of a withdrawable module behind a gateway, whose "remote" is the bus.
MODULE_ACCESS = LocalControl(
    "access",
    {"remote": BUS, "bus_local": "panel", "hardware_local": "terminals", "soft_local": "terminals"},
    Selector("access", "bus_local", "remote"),
    ["panel", "terminal"],
    start="start_cw",
)
