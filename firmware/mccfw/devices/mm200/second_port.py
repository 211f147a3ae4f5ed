"""Stands on a fieldbus for a relay that is on a Modbus line too."""

from mccfw.compat import TYPE_CHECKING
from mccfw.devices.base import Device
from mccfw.devices.mm200.device import Mm200
from mccfw.protocols import PROFIBUS

if TYPE_CHECKING:
    from mccfw.devices.base import BusContext
    from mccfw.signals import Value

SAME_AS = "same_as"  # its one setting from the bench: the relay's name


class SecondPort(Device):
    """The fieldbus port of an MM200 that is on a Modbus line too, as a device of its bus."""

    _relay: Mm200

    def __init__(self, name: str, address: int, context: "BusContext", map_file: None) -> None:
        super().__init__(name, address, context, map_file)
        self._first_address = address
        if context.protocol == PROFIBUS:
            from mccfw.devices.mm200.profibus import DEVICE, ProfibusPort

            self._option, self.SIGNALS = ProfibusPort, DEVICE.SIGNALS
        else:
            from mccfw.devices.mm200.devicenet import DEVICE, DeviceNetPort

            self._option, self.SIGNALS = DeviceNetPort, DEVICE.SIGNALS

    def link(self, devices: "list[Device]") -> None:
        for device in devices:
            if device.name == self._same_as and isinstance(device, Mm200):
                self._relay = device
                self._option(self, device, self._first_address)

    def power_changed(self) -> None:
        relay = self._relay
        relay.context.writes.drain()
        relay.powered, relay.context.changed = self.powered, True
        relay.power_changed()

    def signal_names(self) -> "list[str]":
        return sorted(self._option.SIGNALS) + self._relay.signal_names()

    def get(self, name: str) -> object:
        return (
            super().get(name) if name in self._option.SIGNALS else self._stepped_relay().get(name)
        )

    def set(self, name: str, value: object) -> None:
        if name in self._option.SIGNALS:
            super().set(name, value)
        else:
            self._stepped_relay().set(name, value)

    def assign(self, name: str, value: "Value") -> None:
        self._same_as = value

    def _stepped_relay(self) -> Mm200:
        self.context.catch_up(self._relay)
        return self._relay


DEVICE = SecondPort
