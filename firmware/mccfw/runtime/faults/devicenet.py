"""Faults on DeviceNet. A controller passes on whole frames or none, so these work on frames."""

from mccfw.can import MOST_DATA, RECORD, frames_of, record
from mccfw.compat import TYPE_CHECKING, const
from mccfw.protocols.devicenet import messages as m
from mccfw.runtime.faults import fault as f
from mccfw.runtime.faults.replies import ReplyCorrupter

if TYPE_CHECKING:
    from mccfw.protocols.devicenet.dispatcher import Dispatcher
    from mccfw.protocols.devicenet.node import Node
    from mccfw.runtime.faults.injector import FaultInjector

    Frames = list[tuple[int, bytes]]

_GROUP_1_BELOW_POLLS = const(0x1FF)


class DeviceNetFaults(ReplyCorrupter):
    """Faults on DeviceNet. It handles a node's frames in the dispatcher's place."""

    def __init__(self, injector: "FaultInjector", dispatcher: "Dispatcher") -> None:
        super().__init__()
        self._injector = injector
        self._dispatcher = dispatcher

    def handle(self, node: "Node", message: int, data: bytes) -> None:
        """Pass a frame to its node, unless a fault triggers."""
        if self._injector.addressed(node, f.ON_UNANSWERED) is None:
            node.injected_error = lambda: self._error_for(node)
            self._dispatcher.carry_out(node, message, data)
            node.injected_error = None
        self._injector.addressed(None, ())

    def _error_for(self, node: "Node") -> int:
        fault = self._injector.pick(node, (f.EXCEPTION,))
        return fault.value if fault else 0

    def middle(self, count: int) -> int:
        return count // RECORD // 2 * RECORD

    def corrupt(self, fault: f.Fault, data: "bytes | bytearray", count: int) -> int:
        frames = _corrupted(fault, frames_of(data, count))
        self.reply = bytearray(b"".join([record(*frame) for frame in frames]))
        return len(self.reply)


def _corrupted(fault: f.Fault, frames: "Frames") -> "Frames":
    kind = fault.kind
    if kind == f.SILENT:
        return []
    if kind == f.BAD_CHECK:  # a receiver discards such a frame
        return frames[1:]
    if kind == f.TRUNCATE:
        size = sum([len(data) for _, data in frames])
        return _first_bytes(frames, min(fault.value or size >> 1, size - 1))
    if kind == f.NOISE:
        noise = bytes([fault.random() & 0xFF for _ in range(fault.value)])
        parts = [noise[at : at + MOST_DATA] for at in range(0, len(noise), MOST_DATA)]
        return [(fault.random() & _GROUP_1_BELOW_POLLS, part) for part in parts] + frames
    if kind == f.WRONG_ADDRESS:
        change = (
            fault.target.address ^ (fault.value or fault.target.address + 1)
        ) & m.LAST_MAC or 1
        return [(id_ ^ (change << 3 if id_ & m.GROUP_2 else change), data) for id_, data in frames]
    return frames


def _first_bytes(frames: "Frames", count: int) -> "Frames":
    kept = []
    for identifier, data in frames:
        if count > 0:
            kept.append((identifier, data[:count]))
        count -= len(data)
    return kept
