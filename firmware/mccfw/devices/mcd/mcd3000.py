"""Danfoss MCD3000, reached on its own RS485 port."""

from mccfw.compat import TYPE_CHECKING
from mccfw.devices.mcd import starter as mcd
from mccfw.protocols.mcd import COMMAND, UPLOAD_ENDED, Station, code
from mccfw.signals import Signal, Whole

if TYPE_CHECKING:
    from mccfw.devices.base import Wiring
    from mccfw.devices.map_file import MapFile
    from mccfw.signals import Value

_COMMANDS = (mcd.START, mcd.STOP, mcd.RESET, mcd.COAST)
_LIMITS = {number: mcd.PARAMETERS[number][:2] for number in mcd.PARAMETERS}
# The bits of these replies are not documented: they get NAK until a bench gives them values.
_OPTIONAL_ANSWERS = {"c10": code("C10"), "c12": code("C12"), "c14": code("C14")}


class _SerialPort(Station):
    """Keeps its old address and rate until the master ends the upload that changed them."""

    def __init__(self, address: int, device: "Mcd3000") -> None:
        super().__init__(address, _COMMANDS, device.apply)
        self._device = device
        self.parameters = device.parameters
        self.limits = _LIMITS

    def end_upload(self) -> None:
        device = self._device
        self.address = self.parameters[mcd.ADDRESS]
        device.baud = mcd.RATES[self.parameters[mcd.RATE] - 1]
        device.rewired()


class Mcd3000(mcd.McdStarter):
    SIGNALS: "dict[str, Signal]" = {name: Whole("", 0, 255) for name in _OPTIONAL_ANSWERS}
    SIGNALS.update(mcd.STARTER_SIGNALS)

    def __init__(
        self, name: str, address: int, wiring: "Wiring", map_file: "MapFile | None"
    ) -> None:
        super().__init__(name, address, wiring, map_file)
        self.parameters[mcd.ADDRESS] = address
        self.parameters[mcd.RATE] = mcd.RATES.index(self.baud) + 1
        self.station = _SerialPort(address, self)
        self._given: dict[int, int] = {}
        self.apply_parameters()

    def apply(self, key: int, value: int) -> None:
        if key == COMMAND:
            self.serial_command(value)
        elif key == UPLOAD_ENDED:
            self.wiring.changed = True
        else:
            self.apply_parameters()

    def contacts(self) -> int:
        return self.station.contacts

    def power_changed(self) -> None:
        super().power_changed()
        self.station.end_upload()  # one that the power cut short

    def rewired(self) -> None:
        enabled = self.parameters[mcd.CONTROL_MODE] != mcd.REMOTE_ONLY
        self.station.listening = enabled and self.powered and self.baud == self.wiring.line.baud

    def get(self, name: str) -> object:
        if name in _OPTIONAL_ANSWERS:
            return self._given.get(_OPTIONAL_ANSWERS[name])
        return super().get(name)

    def store(self, name: str, value: "Value") -> None:
        if name in _OPTIONAL_ANSWERS:
            self._given[_OPTIONAL_ANSWERS[name]] = value
            self.apply_parameters()
        else:
            super().store(name, value)

    def store_parameter(self, number: int, value: int) -> None:
        station = self.station
        if number not in station.limits:
            station.limits = dict(station.limits)
            station.limits[number] = mcd.UNDOCUMENTED_LIMITS
        super().store_parameter(number, value)
        if number in (mcd.CONTROL_MODE, mcd.RATE, mcd.ADDRESS):
            station.end_upload()
            self.wiring.changed = True

    def publish(self, answers: "dict[int, int]") -> None:
        answers.update(self._given)
        self.station.programmable = self.starter.is_off()
        self.station.answers = answers


DEVICE = Mcd3000
