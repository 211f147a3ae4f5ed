"""Waits for streams and sockets."""

import select
import sys

from mccfw.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

    Stream = Any

# CPython's poll is absent on Windows, and refuses ttys on macOS. MicroPython's select is absent
# from its unix port, and on a board does not count a connection's reset as something to read.
_select: "Any" = (
    None if sys.implementation.name == "micropython" else getattr(select, "select", None)
)


class Poller:
    """Waits until any of several streams or sockets is ready.

    A stream is watched for reading or for writing, never both. `ready` is from the last wait.
    """

    def __init__(self) -> None:
        self.ready: list[Stream] = []
        self.readers: list[Stream] = []
        self._writers: list[Stream] = []
        self._poll = None if _select else select.poll()

    def watch(self, stream: "Stream", writing: bool = False) -> None:
        """Watch a stream for reading, or else for writing."""
        self.forget(stream)
        (self._writers if writing else self.readers).append(stream)
        if self._poll:
            self._poll.register(stream, select.POLLOUT if writing else select.POLLIN)

    def forget(self, stream: "Stream") -> None:
        """Stop watching a stream."""
        for streams in (self.readers, self._writers):
            if stream in streams:
                streams.remove(stream)
                if self._poll:
                    self._poll.unregister(stream)

    def wait(self, ms: int) -> None:
        """Wait at most `ms`, and leave in `ready` the streams that are ready."""
        if self._poll:
            self.ready.clear()
            for event in self._poll.ipoll(ms):  # unlike poll, it allocates nothing
                self.ready.append(event[0])
        else:
            readable, writable, _ = _select(self.readers, self._writers, [], ms / 1000)
            self.ready = readable + writable
