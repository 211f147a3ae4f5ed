"""Hands out a chip's pins, and refuses those that cannot do the job."""

import re

from mccfw.signals import Signal
from mccsim.boards.chips import Chip
from mccsim.config.entries import Entry

OUTPUT, INPUT, SWITCH, ANALOG = "output", "input", "switch", "analog"


class Pin(Signal):
    """A number, with or without the letters that boards print before it; or one of `words`."""

    writable = True

    def __init__(self, *words: str) -> None:
        super().__init__()
        self.words = words

    def accepts(self) -> str:
        return " or ".join(["a pin's number", *(f'"{word}"' for word in self.words)])

    def convert(self, value: object) -> int | str | None:
        text = str(value).strip().lower()
        if match := re.fullmatch(r"(?:gpio|gp|io)? ?([0-9]{1,3})", text):
            return int(match[1])
        return next((word for word in self.words if word.lower() == text), None)


class Pins(Signal):
    """A board file's key that takes a list of pins."""

    writable = True

    def __init__(self, most: int) -> None:
        super().__init__()
        self.most = most

    def accepts(self) -> str:
        return f"a list of up to {self.most} pins, such as [10, 11]"

    def convert(self, value: object) -> tuple[object, ...] | None:
        pins = tuple(map(Pin().convert, value)) if isinstance(value, list) else (None,)
        return pins if None not in pins and len(pins) <= self.most else None


class PinAllocator:
    """Which of a chip's pins are taken, and by what."""

    def __init__(self, chip: Chip, reserved: dict[int, str]) -> None:
        self._chip = chip
        self._taken = chip.reserved | reserved

    def claim(self, entry: Entry, key: str, pin: object, job: str, owner: str = "") -> None:
        """Anything but a number is not one of the chip's pins, and passes."""
        if not isinstance(pin, int):
            return
        if problem := self._problem(pin, job):
            raise entry.mistake(key, f"{key}: {self._chip.label}{pin} {problem}")
        self._taken[pin] = owner + key

    def _problem(self, pin: int, job: str) -> str:
        chip = self._chip
        if pin not in chip.pins:
            return f"does not exist on the {chip.name}; give the GPIO's number, not the header's"
        if pin in self._taken:
            return f"is used for {self._taken[pin]}; choose another"
        if pin in chip.input_only and job in (OUTPUT, SWITCH):
            return "is only an input, and has no pull-up; choose another"
        if job == ANALOG and pin not in chip.analog:
            others = f"use {chip.analog[0]} to {chip.analog[-1]}" if chip.analog else "drop the key"
            return f"cannot measure a voltage; {others}"
        return ""
