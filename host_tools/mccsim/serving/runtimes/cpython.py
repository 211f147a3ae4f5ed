"""The firmware on a thread of this process."""

import socket
import threading
import traceback
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from mccfw.ports.host import HostPlatform
from mccfw.ports.poller import Poller
from mccfw.runtime.loop import Loop
from mccsim.serving.links.base import Link
from mccsim.serving.runtimes.base import Runtime
from mccsim.system.network import hang_up, socket_pair, socket_stream


class CPython(Runtime):
    """The runtime `cpython`, which is the default."""

    def start(self, links: Sequence[Link], scratch: Path) -> socket.socket:
        self._compile_for_host(scratch)
        ours, theirs = socket_pair()

        def run() -> None:
            with theirs, socket_stream(theirs) as console:
                try:
                    streams = [link.stream for link in links]
                    Loop(str(scratch), HostPlatform(console, streams, Poller())).serve()
                except Exception:
                    with suppress(OSError):  # as a board would, on its console
                        console.write(traceback.format_exc().encode())

        thread = threading.Thread(target=run, name="firmware", daemon=True)
        thread.start()
        self.callback(thread.join, 5)
        self.callback(hang_up, ours)
        return ours


RUNTIME = CPython
