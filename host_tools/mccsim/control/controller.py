"""Signals in engineering units and words, over any way of making control requests."""

from typing import Any

from mccfw.signals import MOTORS_DIFFER, NO_SUCH_SIGNAL, NO_SUCH_UNIT, REFUSED
from mccsim.config.registry import labelled
from mccsim.control.messages import ErrorReply
from mccsim.errors import UsageError, nearest
from mccsim.maps.points import Format, Reading, reading
from mccsim.system.text import number_or_text, show

# Firmware of an older release sends no code, so its errors are known by these words.
_OLD_PHRASES = {
    "the motors differ": MOTORS_DIFFER,
    "has no signal": NO_SUCH_SIGNAL,
    "no unit has": NO_SUCH_UNIT,
}


class FirmwareError(UsageError):
    """The firmware has refused a control request. `code` is one of those in `mccfw.signals`."""

    def __init__(self, reply: ErrorReply) -> None:
        message = reply["error"]
        super().__init__(message)
        by_phrase = (code for phrase, code in _OLD_PHRASES.items() if phrase in message)
        self.code = reply.get("code") or next(by_phrase, REFUSED)


class Controller:
    """Reads and writes signals. A subclass says how a request reaches the firmware."""

    def request(self, op: str, **fields: object) -> Any:  # noqa: ANN401
        """Make one request, and return its value. Raises FirmwareError if it is refused."""
        raise NotImplementedError

    def text(self, unit: str, signal: str) -> str:
        value = self.raw(unit, signal)
        if isinstance(value, dict):
            return " ".join(map(show, labelled(Format.from_json(value)).decode(value["words"])))
        return show(value)

    def value(self, unit: str, signal: str) -> Reading:
        value = self.raw(unit, signal)
        return (
            reading(labelled(Format.from_json(value)), value["words"])
            if isinstance(value, dict)
            else value
        )

    def encode(self, unit: str, signal: str, text: str) -> object:
        """The value of a `set` request."""
        present = self.raw(unit, signal, for_any_motor=True)
        if not isinstance(present, dict):
            return number_or_text(text)
        try:
            return labelled(Format.from_json(present)).parse(text, present["size"])
        except ValueError as error:
            raise UsageError(f"{signal}: {error}") from None

    def raw(self, unit: str, signal: str, for_any_motor: bool = False) -> Any:  # noqa: ANN401
        """What `get` returns. A misspelt name gets a cure."""
        try:
            return self.request("get", unit=unit, signal=signal)
        except FirmwareError as error:
            if for_any_motor and error.code == MOTORS_DIFFER:
                return self.request("get", unit=unit, signal="motor1." + signal.rpartition(".")[2])
            if error.code == NO_SUCH_SIGNAL:
                prefix = signal[: signal.rfind(".") + 1]  # such as motor5.
                names = [prefix + name for name in self.request("list", unit=unit)]
                cure = nearest(signal, names, f"`ctl list {unit}` shows the signals")
            elif error.code == NO_SUCH_UNIT:
                names = [known["name"] for known in self.request("list")]
                cure = nearest(unit, names, "`ctl list` shows the units")
            else:
                raise
            raise UsageError(f"{error}; {cure}") from None
