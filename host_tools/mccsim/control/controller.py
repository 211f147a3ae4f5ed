"""Signals in engineering units and words, over any way of making control requests."""

from typing import Any

from mccsim.config.registry import labelled
from mccsim.errors import UsageError, nearest
from mccsim.maps.points import Format, Reading, reading
from mccsim.system.text import number_or_text, show


class Controller:
    def request(self, op: str, **fields: object) -> Any:  # noqa: ANN401
        """Raises UsageError with the firmware's message."""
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
        except UsageError as error:
            if for_any_motor and "the motors differ" in str(error):
                return self.request("get", unit=unit, signal="motor1." + signal.rpartition(".")[2])
            if "has no signal" in str(error):
                prefix = signal[: signal.rfind(".") + 1]  # such as motor5.
                names = [prefix + name for name in self.request("list", unit=unit)]
                cure = nearest(signal, names, f"`ctl list {unit}` shows the signals")
            elif "no unit has" in str(error):
                names = [known["name"] for known in self.request("list")]
                cure = nearest(unit, names, "`ctl list` shows the units")
            else:
                raise
            raise UsageError(f"{error}; {cure}") from None
