"""A line on which the firmware is the master: a gateway's way to its soft starters."""

from mccfw.compat import TYPE_CHECKING, const, disable_irq, enable_irq
from mccfw.line import Line
from mccfw.protocols.mcd_master import McdMaster
from mccfw.runtime.bus import Bus

if TYPE_CHECKING:
    from mccfw.devices.base import Device

_RELEASE_BITS = const(4)
_RELEASE_US = const(1000)


class MasterLine(Line):
    """The timing of a line on which the firmware is the MCD master.

    MCD asks for no silence, so a request waits only for the starter to release the line.
    """

    def t15_us(self) -> int:
        return self.t35_us() // 2

    def t35_us(self) -> int:
        return max(self._bits_us(_RELEASE_BITS), _RELEASE_US)

    def turnaround_us(self) -> int:
        return self.t35_us()


class SubnetworkBus(Bus):
    """A line on which a gateway is the master of real soft starters."""

    LINE = MasterLine

    def link(self, devices: "list[Device]") -> None:
        for device in devices:
            if device.subnetwork == self.name:
                device.take_subnetwork(self._master, self.context)

    def update_address_table(self) -> None:
        """Apply a new bit rate, if the gateway has given the line one."""
        if self.context.changed:
            self.context.changed = False
            self.port.apply_baud()
            self._platform.announce("rate", bus=self.name, baud=self.line.baud)

    def build_slave(self) -> None:
        self.slave = self.framer = self._master = master = McdMaster()
        master.handle = master.receive
        master.transmit = self._transmit

    def _transmit(self, fragment: bytearray, count: int) -> None:
        state = disable_irq()
        try:
            self._master.send(fragment, count)
            self.port.flush()
        finally:
            enable_irq(state)


BUS = SubnetworkBus
