"""Danfoss MCD3000, reached on its own RS485 port."""

from mccfw.compat import TYPE_CHECKING
from mccfw.devices.mcd import starter
from mccfw.protocols import mcd
from mccfw.protocols.mcd import COMMAND, UPLOAD_ENDED, McdStation, code
from mccfw.signals import Integer, Signal

if TYPE_CHECKING:
    from mccfw.devices.base import BusContext
    from mccfw.devices.map_file import MapFile
    from mccfw.signals import Value

_COMMANDS = (mcd.START, mcd.STOP, mcd.RESET, mcd.COAST)
_LIMITS = {number: starter.PARAMETERS[number][:2] for number in starter.PARAMETERS}
# The bits of these replies are not documented: they get NAK until a bench gives them values.
_OPTIONAL_ANSWERS = {"c10": code("C10"), "c12": code("C12"), "c14": code("C14")}


class _SerialPort(McdStation):
    """Keeps its old address and rate until the master ends the upload that changed them."""

    def __init__(self, address: int, device: "Mcd3000") -> None:
        super().__init__(address, _COMMANDS, device.apply)
        self._device = device
        self.parameters = device.parameters
        self.limits = _LIMITS

    def end_upload(self) -> None:
        device = self._device
        self.address = self.parameters[starter.ADDRESS]
        device.baud = mcd.RATES[self.parameters[starter.RATE] - 1]
        device.on_bus_changed()


class Mcd3000(starter.McdStarter):
    """An MCD3000 soft starter on its own RS485 port, speaking AP ASCII."""

    SIGNALS: "dict[str, Signal]" = {name: Integer("", 0, 255) for name in _OPTIONAL_ANSWERS}
    SIGNALS.update(starter.STARTER_SIGNALS)

    def __init__(
        self, name: str, address: int, context: "BusContext", map_file: "MapFile | None"
    ) -> None:
        super().__init__(name, address, context, map_file)
        self.parameters[starter.ADDRESS] = address
        self.parameters[starter.RATE] = mcd.RATES.index(self.baud) + 1
        self.station = _SerialPort(address, self)
        self._given: dict[int, int] = {}
        self.apply_parameters()

    def apply(self, key: int, value: int) -> None:
        """Act on what the reply path has queued: a command, a parameter or an upload's end."""
        if key == COMMAND:
            self.serial_command(value)
        elif key == UPLOAD_ENDED:
            self.context.changed = True
        else:
            self.apply_parameters()

    def requests_heard(self) -> int:
        return self.station.requests_heard

    def power_changed(self) -> None:
        super().power_changed()
        self.station.end_upload()  # one that the power cut short

    def on_bus_changed(self) -> None:
        enabled = self.parameters[starter.CONTROL_MODE] != starter.REMOTE_ONLY
        self.station.listening = enabled and self.powered and self.baud == self.context.line.baud

    def get(self, name: str) -> object:
        if name in _OPTIONAL_ANSWERS:
            return self._given.get(_OPTIONAL_ANSWERS[name])
        return super().get(name)

    def assign(self, name: str, value: "Value") -> None:
        if name in _OPTIONAL_ANSWERS:
            self._given[_OPTIONAL_ANSWERS[name]] = value
        else:
            super().assign(name, value)

    def store_parameter(self, number: int, value: int) -> None:
        station = self.station
        if number not in station.limits:
            station.limits = dict(station.limits)
            station.limits[number] = starter.UNDOCUMENTED_LIMITS
        super().store_parameter(number, value)
        if number in (starter.CONTROL_MODE, starter.RATE, starter.ADDRESS):
            station.end_upload()
            self.context.changed = True

    def publish(self, answers: "dict[int, int]") -> None:
        answers.update(self._given)
        self.station.programmable = self.starter.is_off()
        self.station.answers = answers


DEVICE = Mcd3000
