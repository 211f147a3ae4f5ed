"""A unit from behind: its motor, its wiring and its faults, through the control channel."""

from mccsim.control.controller import Controller
from mccsim.errors import UsageError
from mccsim.maps.points import Reading
from mccsim.system.text import type_in


class Plant:
    """The motor and the wiring behind a unit, as a test can change them.

    Every signal is an attribute or an item: `plant.load = 1.5`, `plant["state"]`.
    """

    __slots__ = ("_controller", "_prefix", "_unit")

    def __init__(self, controller: Controller, unit: str, prefix: str = "") -> None:
        for slot, value in (("_controller", controller), ("_unit", unit), ("_prefix", prefix)):
            object.__setattr__(self, slot, value)

    def motor(self, number: int) -> "Plant":
        """One of a gateway's."""
        return Plant(self._controller, self._unit, f"motor{number}.")

    def fault(
        self,
        kind: str,
        value: Reading | None = None,
        *,
        count: int | None = None,
        seconds: float | None = None,
        probability: float | None = None,
        seed: int | None = None,
    ) -> None:
        """Arm a fault on the bus, or impose a condition such as `stall`."""
        limits = {"count": count, "seconds": seconds, "probability": probability, "seed": seed}
        given = {key: each for key, each in (limits | {"value": value}).items() if each is not None}
        self._controller.request("fault", unit=self._unit, kind=self._prefix + kind, **given)

    def faults(self) -> list[str]:
        """Those that are not yet used up."""
        return [fault["kind"] for fault in self._controller.request("fault", unit=self._unit)]

    def clear_faults(self) -> None:
        """End all of the unit's faults."""
        self._controller.request("fault", unit=self._unit, kind="clear")

    def set_power(self, action: str) -> None:
        """off, on or cycle."""
        self._controller.request("power", unit=self._unit, value=action)

    def __getitem__(self, signal: str) -> Reading:
        return self._controller.value(self._unit, self._prefix + signal)

    def __setitem__(self, signal: str, value: Reading) -> None:
        signal = self._prefix + signal
        encoded = self._controller.encode(self._unit, signal, type_in(value))
        self._controller.request("set", unit=self._unit, signal=signal, value=encoded)

    def __getattr__(self, signal: str) -> Reading:
        if signal.startswith("_"):
            raise AttributeError(signal)
        try:
            return self[signal]
        except UsageError as error:
            raise AttributeError(str(error)) from None

    def __setattr__(self, signal: str, value: Reading) -> None:
        self[signal] = value

    def __repr__(self) -> str:
        return f"<Plant {self._unit} {self._prefix}".rstrip(" .") + ">"
