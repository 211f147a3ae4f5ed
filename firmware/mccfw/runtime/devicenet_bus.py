"""A CAN bus that carries DeviceNet: its nodes' timers, their MAC IDs and its rate."""

from mccfw.can import LAST_IDENTIFIER
from mccfw.compat import TYPE_CHECKING, const, min
from mccfw.line import Line
from mccfw.ports import elapsed
from mccfw.protocols.devicenet.dispatcher import Dispatcher
from mccfw.protocols.devicenet.messages import group_2
from mccfw.protocols.devicenet.node import CHECK_MS
from mccfw.runtime.bus import Bus

if TYPE_CHECKING:
    from mccfw.ports.can import CanPort
    from mccfw.protocols.devicenet.node import Node

_IDLE_MS = const(1000)
_MESSAGE_BITS = const(7)


class CanLine(Line):
    """The settings of a CAN bus, which needs no silence before a reply."""

    def turnaround_us(self) -> int:
        return 0  # the controller waits for the bus


class DeviceNetBus(Bus):
    """A CAN bus that carries DeviceNet."""

    LINE = CanLine

    port: "CanPort"

    def start(self) -> None:
        self._serviced_at = self._platform.ticks_ms()
        self.service = self._service
        for device in self.devices:  # on a link that takes no time, any rival answers at once
            device.node.check_ms = CHECK_MS if self.port.takes_time else 0
        super().start()

    def _service(self, now: int) -> int:
        if self.context.changed:  # a node is about to get its new MAC ID or rate
            return 0
        ms, self._serviced_at = elapsed(now, self._serviced_at), now
        idle_ms = _IDLE_MS
        for node in self._dispatcher.nodes.values():
            records = node.supervise(ms)
            if records and not node.offline:
                self._send_unasked(node, records)
            idle_ms = min(idle_ms, node.idle_ms)
        return idle_ms

    def _send_unasked(self, node: "Node", records: bytes) -> None:
        """Faults act on a part that is sent again, but not the check of a MAC ID."""
        if self.injector:
            self.injector.addressed(node if node.has_master() else None, ())
        self._dispatcher.transmit(records)

    def update_address_table(self) -> None:
        self.context.changed = False
        self._follow_rates([device.node.baud for device in self.devices])
        nodes = {}
        for address, device in self._heard_by_address().items():
            if device.node.baud == self.line.baud:
                nodes[address] = device.node
            else:
                self._platform.warn(f"{device.name} is set to another rate than {self.name}")
        self._dispatcher.nodes = nodes
        first, mask = group_2(self.devices[0].address(), 0), LAST_IDENTIFIER & ~_MESSAGE_BITS
        for device in self.devices:
            mask &= ~(group_2(device.address(), 0) ^ first)
        self.port.admit(first & mask, mask)

    def open_port(self, index: int, port_config: dict) -> "CanPort":
        return self._platform.open_can(index, self.line, port_config)

    def build_slave(self) -> None:
        self.slave = self.framer = self._dispatcher = self.can = Dispatcher()


BUS = DeviceNetBus
