"""Faults on the MCD protocol."""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.protocols.mcd import ADDRESS_FRAGMENT, write_address
from mccfw.runtime.faults import fault as f
from mccfw.runtime.faults.replies import ReplyCorrupter

if TYPE_CHECKING:
    from mccfw.protocols.mcd import McdSlave
    from mccfw.runtime.faults.injector import FaultInjector

_ZERO = const(0x30)


class McdFaults(ReplyCorrupter):
    """Faults on the MCD protocol. It takes each fragment ahead of the slave."""

    def __init__(self, injector: "FaultInjector", slave: "McdSlave") -> None:
        super().__init__()
        self._injector = injector
        self._slave = slave

    def handle(self, length: int, closing: int) -> None:
        """Pass a fragment to the slave, unless a fault triggers."""
        injector, slave = self._injector, self._slave
        kinds = f.ON_REQUESTS if slave.selected else f.ON_UNANSWERED  # no address gets NAK
        fault = injector.addressed(slave.addressee(length), kinds)
        if fault is None:
            slave.carry_out(length, closing)
        elif fault.kind == f.EXCEPTION:
            slave.refuse()
        injector.addressed(None, ())

    def _corrupt_checksum(self, count: int) -> None:
        self.reply[count - 2] = _ZERO + (self.reply[count - 2] == _ZERO)

    def _change_address(self, count: int, address: int) -> int:
        """Replies carry no address, so another starter's is put in front."""
        for at in range(count - 1, -1, -1):
            self.reply[ADDRESS_FRAGMENT + at] = self.reply[at]
        write_address(self.reply, address % 100)
        return ADDRESS_FRAGMENT + count
