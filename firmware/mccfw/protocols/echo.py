"""For transceivers that hear themselves: keeps a slave's own replies away from it."""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.kernels import copy
from mccfw.line import MAX_BURST, Receiver, is_glitch

if TYPE_CHECKING:
    from mccfw.line import Send

_CAPACITY = const(512)


class EchoFilter(Receiver):
    """Keeps a slave's own replies away from it, on a transceiver that hears itself.

    Sits between a port and a slave, in both directions. Set `slave` before use.
    """

    slave: Receiver

    def __init__(self, send: "Send") -> None:
        self._send = send
        self._sent = bytearray(_CAPACITY)
        self._rest = bytearray(MAX_BURST)
        self._expected = 0
        self._heard = 0

    def send(self, data: bytearray, count: int) -> None:
        """Send a reply, and expect to hear it back."""
        if self._expected + count <= _CAPACITY:
            copy(self._sent, self._expected, data, 0, count)
            self._expected += count
        self._send(data, count)

    def receive(self, data: bytearray, count: int, flags: int) -> None:
        heard = self._heard
        at = 0
        if self._expected and not heard:  # past any glitch from this slave's own driver
            while at < count and data[at] != self._sent[0] and is_glitch(data[at]):
                at += 1
        while at < count and heard < self._expected and data[at] == self._sent[heard]:
            at += 1
            heard += 1
        if heard < self._expected and at == count:
            self._heard = heard
            return
        complete = 0 < heard == self._expected
        self._expected = self._heard = 0
        if not complete:
            # No echo after all. A request begins like a reply, so the burst goes on whole.
            self.slave.receive(data, count, flags)
        elif at < count:
            copy(self._rest, 0, data, at, count - at)
            self.slave.receive(self._rest, count - at, 0)

    def timeout(self) -> None:
        if self._heard:  # otherwise the reply may still be waiting out its delay
            self._expected = self._heard = 0
        self.slave.timeout()
