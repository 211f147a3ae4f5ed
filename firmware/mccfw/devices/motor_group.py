"""A device with several motors, whose signals are named as in motor5.load."""

from mccfw.compat import TYPE_CHECKING
from mccfw.devices.base import Device
from mccfw.signals import MOTORS_DIFFER, RequestError, no_such_signal

if TYPE_CHECKING:
    from mccfw.devices.base import Model
    from mccfw.signals import Signal, Value


def split_motors(name: str, count: int) -> "tuple[range, str]":
    """The indexes and the signal of motor5.load or motor1-8.load. A bare signal means all."""
    prefix, dot, signal = name.partition(".")
    if not (dot and prefix.startswith("motor")):
        return range(count), name
    first, dash, last = prefix[5:].partition("-")
    last = last if dash else first
    if not (_is_number(first) and _is_number(last) and 1 <= int(first) <= int(last) <= count):
        raise ValueError(f"'{prefix}' is not within motor1-{count}, the motors that it has")
    return range(int(first) - 1, int(last)), signal


class MotorGroup(Device):
    """A device with several motors behind it. `motor5.load` is a signal of the fifth."""

    MOTOR: "type[Model]"
    KEYS: "tuple[str, ...]" = ()  # settings of its own that are no signals

    def members(self) -> "list":
        """The model of each motor, in order."""
        raise NotImplementedError

    def motors(self) -> int:
        """How many motors there are."""
        return len(self.members())

    def conditions(self) -> "dict[str, Signal]":
        return dict(self.MOTOR.SIGNALS, **self.SIGNALS)

    def signal_names(self) -> "list[str]":
        return sorted(self.SIGNALS) + sorted(self.MOTOR.SIGNALS if self.motors() else ())

    def get(self, name: str) -> object:
        if name in self.SIGNALS:
            return super().get(name)
        motors, signal = self._named(name)
        value = motors[0].get(signal)
        if any(motor.get(signal) != value for motor in motors):
            raise RequestError(
                MOTORS_DIFFER, f"the motors differ in {signal}; name one, as in motor1.{signal}"
            )
        return value

    def set(self, name: str, value: object) -> None:
        signal = self.SIGNALS.get(name) or self.MOTOR.SIGNALS[self._named(name)[1]]
        self.store(name, signal.parse(name, value))

    def store(self, name: str, value: "Value") -> None:
        if name in self.SIGNALS or name in self.KEYS:
            self.assign(name, value)
            return
        motors, signal = self._named(name)
        for motor in motors:
            motor.store(signal, value)

    def _named(self, name: str) -> "tuple[list[Model], str]":
        indexes, signal = split_motors(name, self.motors())
        if signal not in self.MOTOR.SIGNALS or not indexes:
            raise no_such_signal(self.name, name)
        members = self.members()
        motors = [members[index] for index in indexes]
        for motor in motors:
            self.context.catch_up(motor)
        return motors, signal


def _is_number(text: str) -> bool:
    return bool(text) and not text.strip("0123456789")
