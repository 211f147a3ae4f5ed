"""Reads many signals at once, in pages that a board's heap can hold."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from mccfw.runtime.survey import MOST_VALUES
from mccsim.control.controller import Controller
from mccsim.errors import UsageError
from mccsim.layout import Unit

Values = dict[str, Any]  # by signal; None for one that is not there


@dataclass(frozen=True)
class Survey:
    powered: bool
    motors: int  # how many the unit has behind it, if it is a gateway
    rows: list[Values]


class Surveyor:
    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self.is_slow = False  # the firmware lacks the operation, so each value is a request

    def read(self, unit: Unit, signals: Sequence[str], motors: range = range(0)) -> Survey:
        """A row for each of the motors, by their numbers, or else one for the unit itself."""
        page = {"first": motors.start, "count": len(motors)} if motors else {}
        if not self.is_slow:
            try:
                seen = self._controller.request("survey", unit=unit.name, signals=signals, **page)
            except UsageError as error:
                if not str(error).startswith("op is one of"):
                    raise
                self.is_slow = True
            else:
                rows = [dict(zip(signals, row, strict=True)) for row in seen["rows"]]
                return Survey(seen["powered"], seen["parts"], rows)
        return self._read_singly(unit, signals, motors)

    def values(self, unit: Unit, signals: Sequence[str], motor: int = 0) -> Values:
        """Any number of signals, of the unit or of one of its motors."""
        values: Values = {}
        motors = range(motor, motor + bool(motor))
        for at in range(0, len(signals), MOST_VALUES):
            values |= self.read(unit, signals[at : at + MOST_VALUES], motors).rows[0]
        return values

    def signal_names(self, unit: Unit) -> list[str]:
        return self._controller.request("list", unit=unit.name)

    def _read_singly(self, unit: Unit, signals: Sequence[str], motors: range) -> Survey:
        prefixes = [f"motor{number}." for number in motors] or [""]
        rows = [{name: self._get(unit, prefix + name) for name in signals} for prefix in prefixes]
        return Survey(True, 0 if unit.kind == "map" else self._get(unit, "motors") or 0, rows)

    def _get(self, unit: Unit, signal: str) -> Any:  # noqa: ANN401
        try:
            value = self._controller.request("get", unit=unit.name, signal=signal)
        except UsageError:
            return None
        return value["words"][0] if isinstance(value, dict) else value
