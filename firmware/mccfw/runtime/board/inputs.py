"""A board's trip button, load knob and address switches."""

from mccfw.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from mccfw.ports.board import Board
    from mccfw.runtime.control import Find
    from mccfw.signals import Value

_FULL_SCALE = const(65535)
_FULL_LOAD = const(2)
_DEAD_BAND = const(1500)  # more than an ADC's noise, so that a knob at rest leaves `load` alone


class Inputs:
    """A board's trip button, load knob and address switches.

    The button and the knob act on one motor, which the host has chosen.
    """

    def __init__(self, board: "Board", find: "Find") -> None:
        self._find = find
        self._config = config = board.board_config["inputs"]
        button, knob = config["trip_button"], config["load_knob"]
        self._button = None if button is None else board.switch(button)
        self._knob = None if knob is None else board.knob(knob)
        self._switches = [board.switch(pin) for pin in config["address_switches"]]
        self._position = -_FULL_SCALE
        self._stalled = False

    def address_shift(self) -> int:
        """What to add to the addresses on the first bus.

        The switches give the first unit's address, and the rest of its bus keep their order.
        """
        address = sum([closed() << bit for bit, closed in enumerate(self._switches)])
        first, lowest, highest = self._config["addresses"]
        if address and not lowest <= address <= highest:
            raise ValueError(
                f"the address switches say {address}; set them from {lowest} to {highest}, "
                "or all open"
            )
        return address - first if address else 0

    def service(self) -> None:
        """Read the button and the knob, and pass any change to the motor."""
        if self._button:
            self._service_button(self._button())
        position = self._knob() if self._knob else self._position
        if abs(position - self._position) > _DEAD_BAND:
            self._position = position
            self._request("set", "load", round(_FULL_LOAD * position / _FULL_SCALE, 2))

    def _service_button(self, pressed: bool) -> None:
        """A press locks the rotor until the motor has tripped or been stopped."""
        if pressed == self._stalled:
            return
        if pressed or self._request("get", "state") not in ("starting", "running"):
            self._stalled = pressed
            self._request("set", "stall", pressed)

    def _request(self, op: str, signal: str, value: object = None) -> "Value":
        unit, prefix = self._config["motor"]
        request = {"op": op, "unit": unit, "signal": prefix + signal, "value": value}
        return self._find(request)(request)
