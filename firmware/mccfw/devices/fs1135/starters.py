"""The virtual starters behind a gateway, on a line that is only a pair of calls."""

from mccfw.compat import TYPE_CHECKING
from mccfw.devices.base import BusContext
from mccfw.devices.mcd.mcd3000 import Mcd3000
from mccfw.line import Line
from mccfw.protocols import MCD
from mccfw.protocols.mcd import McdSlave
from mccfw.protocols.writes import WriteQueue
from mccfw.signals import Signal, Switch

if TYPE_CHECKING:
    from mccfw.protocols.mcd_master import McdMaster
    from mccfw.protocols.writes import Apply
    from mccfw.signals import Value

# They follow the gateway's rate, whatever it is, so this is only what their Par. 22 says.
_LINE = {
    "baud": 9600, "parity": "none", "stop_bits": 1,
    "strict": False, "reply_delay_ms": 0, "frame_timeout_ms": 0,
}  # fmt: skip


class VirtualStarter(Mcd3000):
    """An MCD3000 behind a gateway. The signal `power_loss` takes its control supply away."""

    SIGNALS: "dict[str, Signal]" = dict(Mcd3000.SIGNALS, power_loss=Switch())

    power_loss = False

    def store(self, name: str, value: "Value") -> None:
        super().store(name, value)
        if self.powered == self.power_loss:
            self.powered = not self.power_loss
            self.power_changed()


class _ForwardingQueue(WriteQueue):
    """Their commands come from the main loop, so they go with the gateway's own chores."""

    def __init__(self, outer: WriteQueue) -> None:
        self._outer = outer

    def put(self, target: "Apply", key: int, value: int) -> None:
        self._outer.later(target, key, value)

    def room(self) -> int:
        return 1


def connect_starters(count: int, master: "McdMaster", outer: BusContext) -> "list[VirtualStarter]":
    """Make starters at addresses 1 to `count`, and join them to a gateway's master."""
    context = BusContext(MCD, Line(_LINE), _ForwardingQueue(outer.writes))
    context.catch_up = lambda model: outer.catch_up(model)  # which the bench has yet to set
    starters = [
        VirtualStarter(f"motor{address}", address, context, None) for address in range(1, count + 1)
    ]
    slave = McdSlave([starter.station for starter in starters], context.writes)
    slave.send, master.transmit = master.receive, slave.receive
    return starters
