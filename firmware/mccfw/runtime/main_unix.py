"""For MicroPython's unix port: main_unix.py BENCH_DIRECTORY CONSOLE_FD BUS_FD..."""

import sys

from mccfw.compat import const
from mccfw.ports import elapsed
from mccfw.ports.host import HostPlatform
from mccfw.ports.poller import Poller
from mccfw.runtime.loop import Loop

_FILL_EVERY_MS = const(10)
_LARGE_WORDS = const(64)  # more than any function's frame
_MOST_HOLES = const(100_000)


class UnixLoop(Loop):
    """Fills the holes at the start of the heap with garbage.

    The allocator searches on from the first hole. If that is too small for a function's frame, or
    the frame keeps taking it, then with hundreds of devices every call searches megabytes.
    """

    _filled_at = 0

    def between_turns(self) -> None:
        # This frame has to stay off the heap, or it would sit in the very hole that matters.
        if elapsed(self.bench.now, self._filled_at) >= _FILL_EVERY_MS:
            self._filled_at = self.bench.now
            first_large_hole = id((None,) * _LARGE_WORDS)
            for _ in range(_MOST_HOLES):
                if id(object()) >= first_large_hole:
                    break


console, *buses = [open(int(descriptor), "r+b") for descriptor in sys.argv[2:]]  # noqa: SIM115
UnixLoop(sys.argv[1], HostPlatform(console, buses, Poller())).serve()
