"""What the controllers of withdrawable motor modules share: local controls and failsafe."""

from mccfw.devices.base import Model
from mccfw.devices.motor_signals import IMAGE_SIGNALS, MOTOR_SIGNALS
from mccfw.plant.contactors import A, B
from mccfw.plant.motor_module import FAILSAFE, POSITIONS, MotorModule
from mccfw.signals import Choice, Signal, Switch

# Who has control access, when the master has not.
HARDWARE_LOCAL = "hardware_local"
BUS_LOCAL = "bus_local"
SOFT_LOCAL = "soft_local"

SWITCHING = ("start_cw", "start_ccw", "stop", "reset")
_BUTTON_OF = {HARDWARE_LOCAL: "terminal", SOFT_LOCAL: "terminal", BUS_LOCAL: "panel"}


def controller_signals(own: "dict[str, Signal]") -> "dict[str, Signal]":
    """A product's own signals, together with those that every MotorController has."""
    signals: dict[str, Signal] = {
        "position": Choice("starter", *POSITIONS),
        "hardware_local": Switch(),
        "terminal": Choice("", *SWITCHING),
        "panel": Choice("", *SWITCHING),
        "failsafe": Choice("", "none", "stop", "trip", "start_cw", "start_ccw"),
        "failsafe_active": Signal(),
        "direction": Signal(),
        "running_hours": Signal(),
        "starts": Signal("starter"),
        "trips": Signal("starter"),
    }
    for more in (MOTOR_SIGNALS, IMAGE_SIGNALS, own):
        signals.update(more)
    return signals


class MotorController(Model):
    """The controller of one motor module, which obeys whoever has control access.

    Products differ in how a master takes that access, and in what ends a failsafe.
    """

    starter: MotorModule
    access = BUS_LOCAL
    failsafe = terminal = panel = "stop"

    def owner(self) -> str:
        """Who has control access now."""
        raise NotImplementedError

    def is_tripped(self) -> bool:
        return self.starter.tripped()

    def direction(self) -> str:
        """The way that the closed contactor turns the motor: "cw", "ccw" or "none"."""
        return ("none", "cw", "ccw")[self.starter.closed]

    def running_hours(self) -> float:
        """How long the motor has run in all."""
        return self.starter.running_seconds() / 3600

    def obeys_button(self, name: str) -> bool:
        return name == _BUTTON_OF.get(self.owner())

    def press(self, command: str) -> None:
        """Carry out one of SWITCHING, or the action that the `failsafe` signal names."""
        if command == "stop":
            self.starter.stop()
        elif command == "reset":
            self.starter.reset()
        elif command == "trip":
            self.starter.force_trip(FAILSAFE)
        elif command != "none":
            self.starter.start(A if command == "start_cw" else B)
