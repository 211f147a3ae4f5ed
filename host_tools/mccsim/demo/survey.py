"""Reads many signals at once, in pages that a board's heap can hold."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from mccfw.runtime.survey import MOST_VALUES
from mccsim.control.controller import Controller
from mccsim.control.messages import SurveyReply
from mccsim.protocols.layout import Unit

Values = dict[str, Any]  # by signal; None for one that is not there


@dataclass(frozen=True)
class Survey:
    """The values that one `survey` request has read."""

    powered: bool
    motors: int  # how many the unit has behind it, if it is a gateway
    rows: list[Values]


class BulkReader:
    """Reads many signals in each control request, by the `survey` operation."""

    def __init__(self, controller: Controller) -> None:
        self._controller = controller

    def read(self, unit: Unit, signals: Sequence[str], motors: range = range(0)) -> Survey:
        """A row for each of the motors, by their numbers, or else one for the unit itself."""
        page = {"first": motors.start, "count": len(motors)} if motors else {}
        seen: SurveyReply = self._controller.request(
            "survey", unit=unit.name, signals=signals, **page
        )
        rows = [dict(zip(signals, row, strict=True)) for row in seen["rows"]]
        return Survey(seen["powered"], seen["parts"], rows)

    def values(self, unit: Unit, signals: Sequence[str], motor: int = 0) -> Values:
        """Any number of signals, of the unit or of one of its motors."""
        values: Values = {}
        motors = range(motor, motor + bool(motor))
        for at in range(0, len(signals), MOST_VALUES):
            values |= self.read(unit, signals[at : at + MOST_VALUES], motors).rows[0]
        return values

    def signal_names(self, unit: Unit) -> list[str]:
        return self._controller.request("list", unit=unit.name)
