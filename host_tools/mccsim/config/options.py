"""Takes checked values out of an entry, by the same signal classes that the firmware uses."""

from collections.abc import Iterable
from typing import Any

from mccfw.signals import Number, Signal
from mccsim.config.entries import Entry, Word
from mccsim.errors import nearest
from mccsim.system.text import number_or_text

# Fixed-width and no-break spaces, and the joiners within emoji and Persian words.
_ALSO_PRINTABLE = dict.fromkeys((0xA0, 0x202F, 0x3000, *range(0x2000, 0x200B), 0x200C, 0x200D))


class Text(Signal):
    """A key that takes printable text of up to `longest` bytes."""

    writable = True

    def __init__(self, longest: int) -> None:
        super().__init__()
        self.longest = longest

    def accepts(self) -> str:
        return f"printable text of 1 to {self.longest} bytes"

    def convert(self, value: object) -> str | None:
        if isinstance(value, bool) or not isinstance(value, str | int):
            return None
        text = str(value)
        printable = text.translate(_ALSO_PRINTABLE).isprintable()
        return text if printable and 0 < len(text.encode()) <= self.longest else None


class Options:
    """Each key is taken once. `finish` refuses those that nothing took."""

    def __init__(self, entry: Entry) -> None:
        self.entry = entry
        self._left = dict(entry.values)
        self._known: list[str] = []

    def take(self, key: str, signal: Signal, default: object = None) -> Any:  # noqa: ANN401
        self._known.append(key)
        if key not in self._left:
            return default
        value = self._left.pop(key)
        is_quoted_number = isinstance(value, str) and isinstance(signal, Number)
        if is_quoted_number or (isinstance(value, Word) and not isinstance(signal, Text)):
            value = number_or_text(str(value))
        try:
            return signal.parse(key, value)
        except ValueError as error:
            raise self.entry.mistake(key, str(error)) from None

    def take_given(self, signals: Iterable[tuple[str, Signal]]) -> dict[str, Any]:
        taken = {key: self.take(key, signal) for key, signal in signals}
        return {key: value for key, value in taken.items() if value is not None}

    def finish(self, otherwise: str = "") -> None:
        for key in self._left:
            cure = nearest(key, self._known, otherwise)
            raise self.entry.mistake(key, f"unknown key '{key}'; {cure}")
