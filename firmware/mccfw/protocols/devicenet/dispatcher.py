"""Hands each frame on a CAN bus to the node whose MAC ID it has."""

from mccfw.can import frames_of
from mccfw.compat import TYPE_CHECKING, const
from mccfw.line import Receiver
from mccfw.protocols.devicenet import messages as m

if TYPE_CHECKING:
    from mccfw.line import Handle, Send
    from mccfw.protocols.devicenet.node import Node

_COUNTER_MASK = const(0xFFFF)


class Dispatcher(Receiver):
    """Hands each frame on a CAN bus to the node whose MAC ID it has."""

    COUNTERS = ("frames", "bad_frames")

    send: "Send"

    def __init__(self) -> None:
        self.nodes: dict[int, Node] = {}
        self.handle: Handle = self.carry_out
        self.frames = self.bad_frames = 0

    def receive(self, data: bytearray, count: int, flags: int) -> None:
        for identifier, content in frames_of(data, count):
            self.frames = self.frames + 1 & _COUNTER_MASK
            node = self.nodes.get(identifier >> 3 & m.LAST_MAC)
            if node and identifier & m.GROUP_MASK == m.GROUP_2:
                self.handle(node, identifier & 7, content)

    def carry_out(self, node: "Node", message: int, data: bytes) -> None:
        """Give a node one group 2 message, and send its reply."""
        try:
            self.transmit(node.receive(message, data))
        except m.MalformedFrame:
            self.bad_frames = self.bad_frames + 1 & _COUNTER_MASK

    def transmit(self, records: bytes) -> None:
        """Send CAN frames, given as records. There may be none."""
        if records:
            self.send(bytearray(records), len(records))
