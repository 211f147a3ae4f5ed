"""Messages that are longer than a frame. Each part begins with its type and its count."""

from mccfw.compat import const
from mccfw.protocols.devicenet.messages import MalformedFrame

FIRST = const(0x00)
MIDDLE = const(0x40)
LAST = const(0x80)
ACKNOWLEDGE = const(0xC0)
TYPE = const(0xC0)
COUNT = const(0x3F)
LONE = const(0x3F)

EXPLICIT_PART = const(6)
IO_PART = const(7)
TOO_LONG = const(1)  # the status of an acknowledgement


def split(message: bytes, size: int) -> "list[bytes]":
    """Cut a message into fragments of `size` bytes, and put its type and count before each."""
    parts = [message[at : at + size] for at in range(0, len(message), size)]
    if len(parts) < 2:
        return [bytes((LONE,)) + message]
    types = [FIRST] + [MIDDLE] * (len(parts) - 2) + [LAST]
    return [bytes((types[n] | n & COUNT,)) + part for n, part in enumerate(parts)]


class Reassembler:
    """Joins fragments into a message."""

    def __init__(self) -> None:
        self.message: bytes | None = None  # so far
        self._last = -1

    def repeats(self, part: bytes) -> bool:
        """Whether a fragment repeats the last, as when its acknowledgement was missed.

        A first fragment is never a repeat: it begins the message anew.
        """
        return part[0] == self._last and part[0] & TYPE != FIRST

    def add(self, part: bytes) -> "bytes | None":
        """Add a fragment, and return the message once it is whole.

        A fragment that is out of turn drops the message, and raises MalformedFrame.
        """
        kind, follows = part[0] & TYPE, part[0] & COUNT == self._last + 1 & COUNT
        so_far = b"" if part[0] in (FIRST, LONE) else self.message if follows else None
        self.drop()
        if so_far is None or kind == ACKNOWLEDGE or (so_far and kind == FIRST):
            raise MalformedFrame
        self._last = part[0]
        if kind == LAST or part[0] == LONE:
            return so_far + part[1:]
        self.message = so_far + part[1:]
        return None

    def drop(self) -> None:
        """Forget the message so far."""
        self.message, self._last = None, -1
