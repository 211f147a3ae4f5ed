"""The sequence of events: the manual's IDs, each one's settings, and the profile's payload."""

import calendar
import csv
import re
import struct
from functools import cache
from pathlib import Path
from typing import NamedTuple

from mccfw.signals import Integer, Signal, Switch

STRUCTURE = 0x1000  # the user structure identifier of ABB's profile
PAYLOAD = struct.Struct(">HHLLllLHH40sBl")
ALARMS, TRIPS, EVENTS = range(1000, 2000), range(2000, 3000), range(3000, 4000)
SWITCHED_TO_PRIMARY, SWITCHED_TO_BACKUP, REDUNDANCY_ERROR = 3103, 3104, 1105

_SEVERITIES = {"alarm": 3, "trip": 5, "event": 1}
_TIME_QUALITY, _WHOLE_SUBMODULE = 3, 0x8000
_LONGEST_DESCRIPTION = 40
_SETTING = re.compile(r"event(\d{1,9})\.(.*)", re.ASCII)


class Occurrence(NamedTuple):
    """An alarm, a trip or an event that has appeared or cleared."""

    id: int
    appears: bool  # an alarm or a trip clears again; an event does not
    time: tuple[int, ...]  # as the plant's clock gives it


class Settings(NamedTuple):
    """Whether an event is sent, and with what severity and description."""

    enabled: bool
    severity: int
    description: str


class Ascii(Signal):
    """A signal that takes printable ASCII text."""

    writable = True

    def __init__(self, longest: int) -> None:
        super().__init__()
        self._longest = longest

    def accepts(self) -> str:
        return f"1 to {self._longest} printable ASCII characters"

    def convert(self, value: object) -> str | None:
        text = str(value) if isinstance(value, str | int) else ""
        fits = text.isascii() and text.isprintable() and 0 < len(text) <= self._longest
        return text if fits else None


class Id(Signal):
    """A signal that takes one of the manual's IDs of alarms, trips or events, or 0."""

    writable = True

    def __init__(self, noun: str, among: range) -> None:
        super().__init__()
        self._noun = noun
        self._among = among

    def accepts(self) -> str:
        return f"the ID of {self._noun} in the manual, or 0"

    def convert(self, value: object) -> int | None:
        number = Integer("", 0, EVENTS.stop).convert(value)
        return number if number == 0 or (number in self._among and number in defaults()) else None


SETTINGS: dict[str, Signal] = {
    "enabled": Switch(),
    "severity": Integer("", 1, 1000),
    "description": Ascii(_LONGEST_DESCRIPTION),
}


@cache
def defaults() -> dict[int, Settings]:
    """The settings that each ID has unless a bench changes them."""
    with Path(__file__).with_name("events.csv").open(encoding="ascii", newline="") as file:
        return {
            int(row[sort]): Settings(
                True, severity, f"{sort.upper()}: {row['description']}"[:_LONGEST_DESCRIPTION]
            )
            for row in csv.DictReader(file)
            for sort, severity in _SEVERITIES.items()
            if row[sort]
        }


def split_setting(name: str) -> tuple[int, str] | None:
    """The ID and the setting of a name such as event2001.severity. None for any other name."""
    match = _SETTING.fullmatch(name)
    if match and int(match[1]) not in defaults():
        raise ValueError(f"no event has the ID {match[1]}; `mccsim devices mlink` lists them")
    if match and match[2] not in SETTINGS:
        raise ValueError(f"an event has no setting '{match[2]}'; use {', '.join(SETTINGS)}")
    return (int(match[1]), match[2]) if match else None


def payload(occurrence: Occurrence, settings: Settings) -> bytes:
    """An occurrence as the data of a PROFINET alarm."""
    *second, ms = occurrence.time
    version, leap_seconds = (1, 0), (0, 0)
    return PAYLOAD.pack(
        *(*version, calendar.timegm(tuple(second)), 1_000_000 * ms, *leap_seconds, _TIME_QUALITY),
        *(_WHOLE_SUBMODULE, occurrence.id, settings.description.encode()),
        *(occurrence.appears, settings.severity),
    )
