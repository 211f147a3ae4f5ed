"""The queues that carry accepted writes from the reply path to the main loop."""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.kernels import copy

if TYPE_CHECKING:
    from collections.abc import Callable

    Apply = Callable[[int, int], None]

_SLOTS = const(64)  # a power of two, and more than the frames that fit in one burst
_LAST = const(_SLOTS - 1)
_RING_BYTES = const(2048)  # a power of two
_LARGEST_BLOCK = const(256)


def _ignore(_key: int, _value: int) -> None:
    pass


class WriteQueue:
    """Carries accepted writes from the reply path to the main loop, in order.

    A ring with one producer and one consumer. Each moves only its own index, so no lock.
    """

    def __init__(self) -> None:
        self._targets: list[Apply] = [_ignore] * _SLOTS
        self._keys = [0] * _SLOTS
        self._values = [0] * _SLOTS
        self._head = 0
        self._tail = 0
        self._deferred: list[tuple[Callable[..., object], tuple]] = []

    def later(self, call: "Callable[..., object]", *arguments: object) -> None:
        """Have `drain` make this call before the next write, from a short stack.

        Only the main loop may use it.
        """
        self._deferred.append((call, arguments))

    def room(self) -> int:
        """How many more writes the queue can take."""
        return (self._tail - self._head - 1) & _LAST

    def put(self, target: "Apply", key: int, value: int) -> None:
        """Have the main loop call target(key, value). The caller has checked `room`."""
        head = self._head
        self._targets[head] = target
        self._keys[head] = key
        self._values[head] = value
        self._head = (head + 1) & _LAST

    def drain(self) -> None:
        """Carry out the deferred calls and the queued writes. For the main loop."""
        head = self._head  # what comes meanwhile waits, or a flood would stop the main loop
        while self._deferred or self._tail != head:
            if self._deferred:
                call, arguments = self._deferred.pop(0)
                call(*arguments)
                continue
            tail = self._tail
            self._targets[tail](self._keys[tail], self._values[tail])
            self._tail = (tail + 1) & _LAST


class BlockQueue:
    """Takes whole blocks through a WriteQueue, for values that the next write may replace."""

    def __init__(self, writes: WriteQueue, target: "Callable[[int, bytearray], None]") -> None:
        self._writes = writes
        self._target = target
        self._deliver = self._take  # bound now, since binding allocates
        self._ring = bytearray(_RING_BYTES + _LARGEST_BLOCK)  # a block runs on instead of wrapping
        self._head = 0
        self._tail = 0

    def has_room(self, size: int) -> bool:
        """Whether a block of `size` bytes can be queued."""
        return size <= (self._tail - self._head - 1) & (_RING_BYTES - 1) and self._writes.room() > 0

    def put(self, key: int, source: "bytes | bytearray", start: int, size: int) -> bool:
        """Have the main loop call target(key, block). False if there is no room."""
        head = self._head
        # As `has_room`, without the call: a board's stack is short.
        if size > (self._tail - head - 1) & (_RING_BYTES - 1) or not self._writes.room():
            return False
        copy(self._ring, head, source, start, size)
        self._head = (head + size) & (_RING_BYTES - 1)
        self._writes.put(self._deliver, key, size)
        return True

    def _take(self, key: int, size: int) -> None:
        block = self._ring[self._tail : self._tail + size]
        self._tail = (self._tail + size) & (_RING_BYTES - 1)
        self._target(key, block)
