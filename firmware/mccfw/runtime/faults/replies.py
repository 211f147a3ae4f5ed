"""Spoils replies, and holds back those that are to come late. Allocates nothing."""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.kernels import copy
from mccfw.ports import elapsed
from mccfw.runtime.faults import fault as f

if TYPE_CHECKING:
    from mccfw.runtime.faults.fault import Fault

LONGEST_REPLY = 260 + f.MOST_NOISE

_SLOTS = const(4)
_NUMBERS = const(0xFFFFFF)
WHEN_THE_LINE_IS_FREE = const(-1)


class ReplyCorrupter:
    """Corrupts a reply as a fault asks.

    A protocol's subclass knows where its frames keep their check and their address.
    """

    # A lone ACK has no check to spoil, and no middle.
    ON_ONE_BYTE: "tuple[str, ...]" = (f.SILENT, f.DELAY, f.NOISE, f.WRONG_ADDRESS)

    def __init__(self) -> None:
        self.reply = bytearray(LONGEST_REPLY)

    def middle(self, count: int) -> int:
        """Where the `gap` fault splits a reply of `count` bytes."""
        return count >> 1

    def corrupt(self, fault: "Fault", data: "bytes | bytearray", count: int) -> int:
        """Leaves in `reply` what is to be sent instead, and returns its length."""
        kind, reply = fault.kind, self.reply
        noise = fault.value if kind == f.NOISE else 0
        for at in range(noise):
            reply[at] = fault.random() & 0xFF
        copy(reply, noise, data, 0, count)
        if kind == f.SILENT:
            return 0
        if kind == f.TRUNCATE:
            return min(fault.value or count >> 1, count - 1)
        if kind == f.BAD_CHECK:
            self._corrupt_checksum(count)
        if kind == f.WRONG_ADDRESS:
            return self._change_address(count, fault.value or fault.target.address % 99 + 1)
        return noise + count

    def _corrupt_checksum(self, count: int) -> None:
        raise NotImplementedError

    def _change_address(self, count: int, address: int) -> int:
        raise NotImplementedError


class HeldReply:
    """One late reply, or the second half of one. Its slot is free while `count` is 0."""

    def __init__(self) -> None:
        self.data = bytearray(LONGEST_REPLY)
        self.count = self.since = self.ms = self.number = 0
        self.target: object = None

    def left_ms(self, now: int) -> int:
        """The time until the reply is due. Call it only while the line is free.

        A tick may be nearly over when it is read, so this waits one more.
        """
        if self.since == WHEN_THE_LINE_IS_FREE:
            self.since = now
        return self.ms + 1 - elapsed(now, self.since) if self.ms else 0


class HeldReplies:
    """The replies that faults are holding back.

    The reply path fills free slots, and the main loop frees them.
    """

    def __init__(self) -> None:
        self._slots = [HeldReply() for _ in range(_SLOTS)]
        self._added = 0

    def add(
        self, target: object, data: bytearray, start: int, end: int, since: int, ms: int
    ) -> None:
        """Hold data[start:end] back until `ms` after `since`.

        If there is no room it is lost, as a request to a device that is far behind would be.
        """
        for held in self._slots:
            if not held.count:
                copy(held.data, 0, data, start, end - start)
                held.target = target
                held.count = end - start
                held.since = since
                held.ms = ms
                held.number = self._added = (self._added + 1) & _NUMBERS
                return

    def has(self, target: object) -> bool:
        """Whether a reply of this unit's is being held."""
        for held in self._slots:  # noqa: SIM110 (a generator would allocate)
            if held.count and held.target is target:
                return True
        return False

    def drop(self, target: object) -> None:
        """Forget the held replies of this unit."""
        for held in self._slots:
            if held.target is target:
                held.count = 0

    def oldest(self) -> "list[HeldReply]":
        """Each unit's oldest held reply."""
        waiting = [held for held in self._slots if held.count]
        added = self._added
        waiting.sort(key=lambda held: (added - held.number) & _NUMBERS)
        return list({id(held.target): held for held in waiting}.values())
