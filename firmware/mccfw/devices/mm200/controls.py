"""Contact inputs, auto and manual modes, and which sources may start and stop the motor."""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.devices.mm200 import elements as e
from mccfw.plant.contactors import A, B

if TYPE_CHECKING:
    from collections.abc import Callable

    from mccfw.devices.mm200.registers import ByRegister

INPUTS = const(7)
FIRST_INPUT = const(0x41)  # its operand
ALWAYS = const(1)

_FORCED_ON = const(0)
_UNAFFECTED = const(2)

# Assignments whose element is on while their operand is.
_CONTACTS = (
    ("lockout_reset_input", e.LOCKOUT_RESET),
    ("access_switch_input", e.ACCESS_SWITCH),
    ("forward_limit_input", e.FORWARD_LIMIT),
    ("reverse_limit_input", e.REVERSE_LIMIT),
    ("remote_reset_input", e.REMOTE_RESET),
    ("hard_wired_start_a_input", e.HARD_WIRED_START_A),
    ("hard_wired_start_b_input", e.HARD_WIRED_START_B),
    ("field_start_a_input", e.FIELD_START_A),
    ("field_start_b_input", e.FIELD_START_B),
    ("auto_manual_input", e.AUTO_MANUAL_SWITCH),
    ("test_switch_input", e.TEST_SWITCH),
)
_STARTS = (
    e.HARD_WIRED_START_A, e.HARD_WIRED_START_B,
    e.FIELD_START_A, e.FIELD_START_B,
    e.MCC_START_A, e.MCC_START_B,
)  # fmt: skip


class Controls:
    """The relay's control logic: contact inputs, auto and manual modes, and start sources."""

    def __init__(self, setpoints: "ByRegister") -> None:
        self.inputs = 0  # what the bench has put on the terminals, a bit each
        self.contacts = 0  # the same, with the contactors' auxiliary contacts wired in
        self.auto_selected = True
        self.manual_inhibited = False
        self.active: set[int] = set()  # every element that is on, as of the last scan
        self._held: list[int] = []  # the start inputs that were on, and allowed to act
        self._setpoints = setpoints

    def is_on(self, operand: int) -> bool:
        """Whether the element that a setpoint's operand names is active."""
        if operand >= e.ANY_TRIP:
            return e.of_operand(operand) in self.active
        if 0 <= operand - FIRST_INPUT < INPUTS:
            return bool(self.contacts >> (operand - FIRST_INPUT) & 1)
        return operand == ALWAYS

    def scan(self) -> "set[int]":
        """The elements that follow from the inputs and the mode."""
        s = self._setpoints
        on = set()
        for name, element in _CONTACTS:
            operand = getattr(s, name)
            if operand and self.is_on(operand):
                on.add(element)
        self._add_modes(on)
        if e.AUTO_MODE in on:
            self._add_source(on, e.COMMS_CONTROL, s.comms_start, s.comms_permissive_input)
            self._add_source(
                on, e.HARD_WIRED_CONTROL, s.hard_wired_start, s.hard_wired_permissive_input
            )
        if e.MANUAL_MODE in on:
            self._add_source(on, e.FIELD_CONTROL, s.field_start, s.field_permissive_input)
            self._add_source(on, e.MCC_CONTROL, s.mcc_start, s.mcc_permissive_input)
        self._add_stop(
            on, e.HARD_WIRED_STOP, s.hard_wired_stop_input, self._heeds_hard_wired_stop(on)
        )
        self._add_stop(on, e.FIELD_STOP, s.field_stop_input, self._heeds_field_stop(on))
        return on

    def orders(
        self, on: "set[int]", was_on: "set[int]", may_start: "Callable[[int], bool]"
    ) -> "list[tuple[int, bool]]":
        """The contactors that the start inputs now want closed (True) or open (False)."""
        held, self._held = self._held, []
        if on.isdisjoint(_STARTS) and was_on.isdisjoint(_STARTS):
            return []
        s, orders = self._setpoints, []
        for first, source, three_wire, heeds_stop in (
            (_STARTS[0], e.HARD_WIRED_CONTROL, s.hard_wired_wires, self._heeds_hard_wired_stop(on)),
            (_STARTS[2], e.FIELD_CONTROL, s.field_wires, self._heeds_field_stop(on)),
            (_STARTS[4], e.MCC_CONTROL, True, False),
        ):
            for contactor in (A, B):
                element = e.nth(first, contactor)
                if element not in on:
                    if element in was_on and heeds_stop and not three_wire:
                        orders.append((contactor, False))
                elif source in on and may_start(contactor):
                    # A push button acts as it is pressed; a maintained contact, as soon as it may.
                    if element not in (was_on if three_wire else held):
                        orders.append((contactor, True))
                    self._held.append(element)
        return orders

    def rearm(self) -> None:
        """Let a maintained contact that is still closed start the motor again."""
        self._held = []

    def feedback(self, closed: int) -> "list[int]":
        """The contactors that report closed, given the one that is."""
        s = self._setpoints
        self.contacts = self.inputs
        seen = []
        for contactor, operand in ((A, s.contactor_a_input), (B, s.contactor_b_input)):
            if 0 <= operand - FIRST_INPUT < INPUTS:
                bit = 1 << (operand - FIRST_INPUT)
                self.contacts = self.contacts | bit if closed == contactor else self.contacts & ~bit
            if self.is_on(operand) if operand else closed == contactor:
                seen.append(contactor)
        return seen

    def _add_modes(self, on: "set[int]") -> None:
        s = self._setpoints
        auto = e.AUTO_MANUAL_SWITCH in on if s.auto_manual_input else self.auto_selected
        auto = auto or self.manual_inhibited
        manual = not auto
        if e.TEST_SWITCH in on:
            if s.test_auto_mode != _UNAFFECTED:
                auto = s.test_auto_mode == _FORCED_ON
            if s.test_manual_mode != _UNAFFECTED:
                manual = s.test_manual_mode == _FORCED_ON and not self.manual_inhibited
        if auto:
            on.add(e.AUTO_MODE)
        if manual:
            on.add(e.MANUAL_MODE)

    def _add_source(self, on: "set[int]", element: int, enabled: int, permissive: int) -> None:
        if enabled and (not permissive or self.is_on(permissive)):
            on.add(element)

    def _add_stop(self, on: "set[int]", element: int, operand: int, heeded: bool) -> None:
        # A stop contact is normally closed, so that a broken wire stops the motor.
        if operand and heeded and not self.is_on(operand):
            on.add(element)
            on.add(e.ANY_STOP)

    def _heeds_hard_wired_stop(self, on: "set[int]") -> bool:
        return e.HARD_WIRED_CONTROL in on or not self._setpoints.hard_wired_stop_mode

    def _heeds_field_stop(self, on: "set[int]") -> bool:
        return e.FIELD_CONTROL in on or not self._setpoints.field_stop_mode
