"""Faults on PROFIBUS DP."""

from mccfw.compat import TYPE_CHECKING
from mccfw.kernels.telegrams import byte_sum
from mccfw.protocols.profibus import responder as r
from mccfw.runtime.faults import fault as f
from mccfw.runtime.faults.replies import ReplyCorrupter

if TYPE_CHECKING:
    from mccfw.runtime.faults.injector import FaultInjector


class DpFaults(ReplyCorrupter):
    """Faults on PROFIBUS DP. It takes the responder's place behind the framer."""

    ON_ONE_BYTE = (f.SILENT, f.DELAY, f.NOISE)  # the short acknowledge has no address either

    def __init__(self, injector: "FaultInjector", responder: r.Responder) -> None:
        super().__init__()
        self._injector = injector
        self._responder = responder

    def handle(self, frame: bytearray, at: int, end: int) -> None:
        """Pass a telegram to the responder, unless a fault triggers."""
        injector, responder = self._injector, self._responder
        control = frame[at + 2]
        station = responder.stations.get(frame[at] & ~r.HAS_SAP) if control & r.REQUEST else None
        unanswered = control & r.FUNCTION == r.SDN_LOW or control & r.FUNCTION == r.SDN_HIGH
        fault = injector.addressed(station, f.ON_UNANSWERED if unanswered else f.ON_REQUESTS)
        if fault is None:
            responder.carry_out(frame, at, end)
        elif fault.kind == f.EXCEPTION:
            responder.send_sd1(frame, at, min(fault.value, r.NO_SERVICE))
        injector.addressed(None, ())

    def _corrupt_checksum(self, count: int) -> None:
        self.reply[count - 2] ^= 0x55

    def _change_address(self, count: int, address: int) -> int:
        reply = self.reply
        first = 4 if reply[0] == r.SD2 else 1
        reply[first + 1] = reply[first + 1] & r.HAS_SAP | address & ~r.HAS_SAP
        reply[count - 2] = byte_sum(reply, first, count - 2)
        return count
