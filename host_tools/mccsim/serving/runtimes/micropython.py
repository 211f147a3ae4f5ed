"""The firmware under MicroPython's unix port, in a child process."""

import importlib.util
import os
import shutil
import socket
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from mccsim.bench.ethernet import refuse_profinet
from mccsim.boards.building.modules import PACKAGE
from mccsim.config.plan import Bus
from mccsim.errors import MissingToolError
from mccsim.serving.links.base import Link
from mccsim.serving.runtimes.base import Runtime
from mccsim.system.network import hang_up, socket_pair

_BASE_HEAP = 4 << 20


def command() -> list[str]:
    """The words that start MicroPython's unix port. Raises MissingToolError if there is none."""
    if os.name != "posix":
        raise MissingToolError("MicroPython's unix port cannot run here; use --runtime cpython")
    if importlib.util.find_spec("micropython_unix"):
        return [sys.executable, "-P", "-m", "micropython_unix"]
    if program := shutil.which("micropython"):
        return [program]
    raise MissingToolError(
        "MicroPython's unix port is not installed; put `micropython` on the PATH, "
        "or use --runtime cpython"
    )


def environment() -> dict[str, str]:
    """This process's environment, in which MicroPython can import the firmware."""
    return os.environ | {"MICROPYPATH": str(PACKAGE.parent)}


class MicroPython(Runtime):
    """The runtime `micropython`: the unix port, in a child process."""

    @classmethod
    def check(cls, buses: Sequence[Bus], image: Path | None) -> None:
        refuse_profinet(buses)
        super().check(buses, image)
        command()

    def start(self, links: Sequence[Link], scratch: Path) -> socket.socket:
        self._compile_for_host(scratch)
        ours, theirs = socket_pair()
        with theirs:
            theirs.setblocking(False)
            descriptors = [theirs.fileno(), *(link.stream.fileno() for link in links)]
            arguments = [PACKAGE / "runtime" / "main_unix.py", scratch, *descriptors]
            process = subprocess.Popen(
                [*command(), "-X", f"heapsize={self._heap_size()}", *map(str, arguments)],
                env=environment(),
                pass_fds=descriptors,
                stdin=subprocess.DEVNULL,
                stdout=theirs.fileno(),  # a traceback arrives on the console, as from a board
                stderr=subprocess.STDOUT,
                start_new_session=True,  # Ctrl-C is for this process, which then stops the child
            )
        self.callback(process.wait)
        self.callback(process.kill)
        self.callback(hang_up, ours)
        return ours

    def _heap_size(self) -> int:
        size = _BASE_HEAP
        for group in (group for bus in self.buses for group in bus.groups):
            cells = group.map.cells if group.map else 0
            size += 32 * cells + len(group.units) * (16_000 + 4 * cells)
            size += len(group.units) * 4000 * dict(group.settings).get("motors", 0)
        return size


RUNTIME = MicroPython
