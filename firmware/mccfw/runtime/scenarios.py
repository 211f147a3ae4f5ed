"""Runs scenarios in plant time. The host has checked their steps and made them control requests."""

from struct import pack, unpack

from mccfw.compat import TYPE_CHECKING, const
from mccfw.devices.base import Model

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from mccfw.runtime.control import Find
    from mccfw.signals import Value

_NOTHING_DUE_MS = const(1 << 28)

# Whether each holds when the value is below, at and above its limit.
COMPARISONS = {
    "==": (False, True, False),
    "!=": (True, False, True),
    "<": (True, False, False),
    "<=": (True, True, False),
    ">": (False, False, True),
    ">=": (False, True, True),
}


class Scenario:
    """One scenario, and how far it has got.

    A step waits for its condition, then for its time, and then makes its request.
    """

    def __init__(self, config: dict) -> None:
        self.name: str = config["name"]
        self.steps: list[dict] = config["steps"]
        self.repeat: bool = config["repeat"]
        self.index: int | None = None
        self.left_ms: int | None = None  # None until the step's condition has held
        if config["autostart"]:
            self.go_to(0)

    def go_to(self, index: "int | None") -> None:
        """Go on from the step with this index, or stop if it is None."""
        self.index, self.left_ms = index, None


class ScenarioRunner(Model):
    """Runs a bench's scenarios, in plant time."""

    def __init__(self, find: "Find", warn: "Callable[[str], None]") -> None:
        self.scenarios: list[Scenario] = []
        self._find = find
        self._warn = warn

    def step(self, ms: int) -> int:
        """Let `ms` pass, and make the requests that fall due. Returns the time until the next.

        Requests are made from here, and no deeper, since a board's stack is short.
        """
        for scenario in list(self.scenarios):
            try:
                for request in self._play(scenario, ms):
                    self._find(request)(request)
            except ValueError as error:
                self._warn(f"scenario {scenario.name} has stopped: {error}")
                scenario.go_to(None)
        return self.due_ms(_NOTHING_DUE_MS)

    advance = step  # pyright: ignore[reportAssignmentType]

    def due_ms(self, watching: int) -> int:
        """The time until the next step, or `watching` if a step waits for a condition."""
        ms = _NOTHING_DUE_MS
        for scenario in self.scenarios:
            if scenario.index is not None:
                waits = "when" in scenario.steps[scenario.index]
                ms = min(
                    ms, (watching if waits else 1) if scenario.left_ms is None else scenario.left_ms
                )
        return ms

    def _play(self, scenario: Scenario, ms: int) -> "Iterator[dict]":
        """Yields the requests that are due."""
        for _ in scenario.steps:  # one pass at most, so that a loop without waits cannot hang
            if scenario.index is None:
                return
            step = scenario.steps[scenario.index]
            if scenario.left_ms is None:
                if "when" in step and not self._holds(*step["when"]):
                    return
                scenario.left_ms, ms = step["after_ms"], 0
            scenario.left_ms = max(0, (scenario.left_ms or 0) - ms)
            if scenario.left_ms:
                return
            following = scenario.index + 1
            last = following == len(scenario.steps)
            scenario.go_to((0 if scenario.repeat else None) if last else following)
            if "do" in step:
                yield step["do"]

    def _holds(
        self, unit: str, signals: "list[str]", layout: str, operator: str, limit: "Value"
    ) -> bool:
        """With a `layout`, the signals are the raw words of one value, the highest first."""
        get, values = self._find({"op": "get"}), []
        try:
            for signal in signals:  # a comprehension would be one call deeper
                values.append(get({"unit": unit, "signal": signal}))
        except ValueError:  # a gateway's motors differ
            return False
        value = values[0]
        if layout:
            words = [each["words"][0] for each in values]
            value = unpack(layout, pack(f">{len(words)}H", *words))[0]
        below, at, above = COMPARISONS[operator]
        if value == limit:
            return at
        return above if isinstance(value, (int, float)) and value > limit else below
