"""Signals: the named values of a device that bench files and the control channel reach."""

from mccfw.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

    Value = Any  # a bool, number or string, as the signal's class has checked

# The `code` of an error in a control reply.
NO_SUCH_UNIT = "no_such_unit"
NO_SUCH_SIGNAL = "no_such_signal"
MOTORS_DIFFER = "motors_differ"
REFUSED = "refused"  # for any other reason

_ON = ("on", "true", "yes", "1")
_OFF = ("off", "false", "no", "0")


class RequestError(ValueError):
    """A refused control request. A host acts on `code`, and shows the message to its user."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


def no_such_signal(owner: str, name: str) -> RequestError:
    """The error for a signal that a device or a bus does not have."""
    return RequestError(NO_SUCH_SIGNAL, f"{owner} has no signal '{name}'")


def read(holder: object, name: str) -> object:
    """An attribute's value, or a method's result."""
    value = getattr(holder, name)
    return value() if callable(value) else value


def field(request: dict, name: str) -> "Value":
    """A field that a control request has to have. Raises ValueError if it is missing."""
    if name not in request:
        raise ValueError(f"the request lacks '{name}'")
    return request[name]


class Signal:
    """A named value of a device. This base class is read-only.

    `part` names the device's attribute that holds the value, if the device itself does not.
    """

    writable = False

    def __init__(self, part: str = "") -> None:
        self.part = part

    def accepts(self) -> str:
        """The values that the signal takes, in words for an error message."""
        return "nothing: it is read-only"

    def convert(self, value: object) -> "Value":
        """The value as the device holds it, or None if it is not acceptable."""
        return None

    def parse(self, name: str, value: object) -> "Value":
        """The value as the device holds it. Raises ValueError if it is not acceptable."""
        converted = self.convert(value)
        if converted is None:
            raise ValueError(f"{name} takes {self.accepts()}, not '{value}'")
        return converted


class Number(Signal):
    """A signal that takes a number from `low` to `high`."""

    writable = True

    def __init__(self, part: str, low: float, high: float) -> None:
        self.part = part
        self.low = low
        self.high = high

    def accepts(self) -> str:
        return f"a number from {self.low} to {self.high}"

    def convert(self, value: object) -> "Value":
        if isinstance(value, bool) or not isinstance(value, (int, float)):
            return None
        return float(value) if self.low <= value <= self.high else None


class Integer(Number):
    """A signal that takes a whole number from `low` to `high`."""

    def accepts(self) -> str:
        return f"a whole number from {self.low} to {self.high}"

    def convert(self, value: object) -> "Value":
        number = super().convert(value)
        return int(number) if isinstance(number, float) and number == int(number) else None


class Switch(Signal):
    """A signal that is on or off."""

    writable = True

    def accepts(self) -> str:
        return "on or off"

    def convert(self, value: object) -> "Value":
        word = str(value).lower()
        return True if word in _ON else False if word in _OFF else None


class Choice(Signal):
    """A signal that takes one of some words.

    If the first word is "off", then "on" or "true" means the second.
    """

    writable = True

    def __init__(self, part: str, *words: str) -> None:
        self.part = part
        self.words = words

    def accepts(self) -> str:
        return "one of " + ", ".join(self.words)

    def convert(self, value: object) -> "Value":
        word = str(value).lower()
        if self.words[0] == "off" and word in _ON + _OFF:
            return self.words[1 if word in _ON else 0]
        return word if word in self.words else None
