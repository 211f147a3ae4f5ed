"""An MControl apart from its bus: who may command it, what it does, and its failsafe."""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.devices.mcontrol import starter_types as t
from mccfw.devices.mcontrol.clock import Clock, TimeSignal
from mccfw.devices.mcontrol.module import INPUT_TRIPS, PowerModule
from mccfw.devices.motor_controller import (
    BUS_LOCAL,
    HARDWARE_LOCAL,
    SOFT_LOCAL,
    MotorController,
    controller_signals,
)
from mccfw.plant import motor_module
from mccfw.signals import Choice, Integer, Number, Signal, Switch

if TYPE_CHECKING:
    from mccfw.signals import Value

FIELDBUS = "fieldbus"
OWNERS = (BUS_LOCAL, SOFT_LOCAL, "remote")
_RESTORE = "restore"

# The first byte of a command ("Command format").
START_CCW = const(0x01)
STOP = const(0x02)
START_CW = const(0x04)
AUTO = const(0x20)
RESET = const(0x40)

# By how the type is commanded: what each value of the three control bits asks for.
# The table of starter dependent control bits is under "Command format".
_ORDERS = {
    t.FORWARD: ("", "", "stop", "stop", "start_cw", "start_cw", "stop", "stop"),
    t.BOTH_WAYS: ("", "start_ccw", "stop", "stop", "start_cw", "", "stop", "stop"),
    t.THREE_CONTACTORS: ("stop", "start_cw", "start_ccw", "") * 2,
    t.ONE_CONTACTOR: ("stop", "start_cw") * 4,
    t.UNCOMMANDED: ("",) * 8,
}


class MControlLogic(MotorController):
    """An MControl apart from its bus. It follows "Control Access" and "Failsafe"."""

    SIGNALS = controller_signals(
        {
            "starter_type": Choice("", *sorted(t.TYPES)),
            "access": Choice("", *OWNERS),
            "access_owner": Choice("", _RESTORE, *OWNERS),
            "frequency": Number("motor", 0, 100),
            "voltage": Number("starter", 0, 1000),
            "star_time": Number("starter", 0.1, 60),
            "stop_time": Number("starter", 0, 240),
            "travel_time": Number("starter", 0.5, 600),
            "opening": Number("starter", 0, 100),
            "gpi": Integer("", 0, 0xFFFF),
            "gpai": Integer("", 0, 0xFFFF),
            "clock": TimeSignal(),
        }
    )
    SIGNALS.update({name: Switch("starter") for name in INPUT_TRIPS})
    SIGNALS.update({name: Signal() for name in ("go", "gpo", "ao", "apo")})
    MODULE = PowerModule

    starter: PowerModule
    starter_type = "nr_dol"
    access_owner = _RESTORE
    hardware_local = failsafe_active = False
    gpi = gpai = go = gpo = ao = apo = 0

    def __init__(self, name: str, unix_time: int) -> None:
        self.name = name
        self.starter = self.MODULE(Clock(unix_time))  # pyright: ignore[reportIncompatibleVariableOverride]
        self.motor, self.image = self.starter.motor, self.starter.image
        self._command = 0
        self._order = ""  # the last that was carried out

    def advance(self, ms: int) -> None:
        self.starter.advance(ms)
        self.keep_resetting()

    def keep_resetting(self) -> None:
        """Reset any trip, for as long as the master holds the Trip Reset bit."""
        if self._command & RESET and self.is_auto():
            self.starter.reset()

    def owner(self) -> str:
        if self.hardware_local:
            return HARDWARE_LOCAL
        return FIELDBUS if self._command & AUTO else self.access

    def is_auto(self) -> bool:
        """Whether the fieldbus master has control access."""
        return self.owner() == FIELDBUS

    def has_auto_bit(self) -> bool:
        """Whether the master's latest command asks for control, even if it is not granted."""
        return bool(self._command & AUTO)

    def forget_command(self) -> None:
        """Go on as if the master had sent no command yet. The motor is left as it is."""
        self._command, self._order = 0, ""

    def command(self, bits: int) -> None:
        """Act on the first byte of the master's command.

        A start acts when it appears, so a trip's reset does not restart the motor.
        """
        if self._command & ~bits & AUTO and self.access_owner != _RESTORE:
            self.access = self.access_owner
        self._command = bits
        if not self.is_auto():
            self._order = ""
            return
        order = _ORDERS[self.starter.type.control][bits & 7]
        if bits & RESET:
            self.failsafe_active = False
            self.starter.reset()
        if self.starter.type.control == t.THREE_CONTACTORS:
            self.starter.switch_k3(bool(bits & 4))
        if order and order != self._order:
            self.failsafe_active = False
            self.press(order)
            self.starter.update()
        self._order = order

    def lose_master(self, supervised: bool) -> None:
        """The master has gone. Enter failsafe if it had control and had asked for that."""
        if supervised and self.is_auto():
            self.failsafe_active = True
            self.press(self.failsafe)
            self.starter.update()
            if self.failsafe == "stop":
                self.starter.switch_k3(False)
        self.command(0)

    def power(self, on: bool) -> None:
        """Switch the control supply on or off."""
        starter = self.starter
        starter.end_segment()
        starter.powered = on
        self.forget_command()
        self.go = self.ao = 0
        self.failsafe_active = False
        starter.update()

    def get(self, name: str) -> object:
        if name == "access":
            return self.owner()
        if name in ("clock", "opening"):  # which move only as a segment ends
            self.starter.update()
        return self.starter.clock.text() if name == "clock" else super().get(name)

    def assign(self, name: str, value: "Value") -> None:
        starter = self.starter
        if name == "position" and starter.position == motor_module.WITHDRAWN != value:
            starter.insertions += 1
        if name == "starter_type":
            starter.release()
            starter.type = t.TYPES[value]
        if name == "clock":
            starter.clock.set(value)
        else:
            super().assign(name, value)
        if name == HARDWARE_LOCAL:
            self.command(self._command)

    def obeys_button(self, name: str) -> bool:
        by_rcu = name == "terminal" and self.starter.type.has_rcu and not self.is_auto()
        return by_rcu or super().obeys_button(name)

    def refresh(self) -> None:
        """Do nothing: the device that puts this MControl on a bus does the publishing."""
