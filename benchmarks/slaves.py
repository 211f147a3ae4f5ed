"""Modbus slaves, each a process on a pseudo-terminal: mccsim's, and those of others."""

import os
import select
import subprocess
import sys
import time
import tty
from contextlib import ExitStack
from pathlib import Path

from benchmarks.benches import rtu
from mccsim.errors import MissingToolError

PLAIN_MAP = "reference,words\n00001,1000\n10001,1000\n30001,1000\n40001,1000\n"

_HERE = Path(__file__).parent
_PATIENCE_S = 60


def reply_of_zeros(count: int) -> bytes:
    return rtu(bytes((1, 3, 2 * count)) + bytes(2 * count))


def _compiled(name: str, folder: Path, *libraries: str) -> Path:
    words = ["cc", "-O2", "-o", folder / name, _HERE / f"{name}.c", *libraries]
    try:
        subprocess.run(words, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        raise MissingToolError("this needs cc and libmodbus-dev; `make system-deps`") from None
    return folder / name


class Slave(ExitStack):
    def libmodbus(self, folder: Path) -> "Slave":
        return self._on_a_pty(_compiled("libmodbus_slave", folder, "-lmodbus"))

    def canned(self, folder: Path) -> "Slave":
        replies = folder / "replies"
        replies.write_bytes(b"".join(reply_of_zeros(count).ljust(256) for count in range(126)))
        return self._on_a_pty(_compiled("canned_slave", folder), replies)

    def pymodbus(self) -> "Slave":
        return self._on_a_pty(sys.executable, _HERE / "pymodbus_slave.py")

    def mccsim(self, link: Path, spec: str, runtime: str = "cpython") -> "Slave":
        words = ["run", "--device", spec, "--link", link, "--runtime", runtime]
        self._start(sys.executable, "-m", "mccsim", *words)
        self._line = os.open(link, os.O_RDWR | os.O_NOCTTY)
        self.callback(os.close, self._line)
        tty.setraw(self._line)
        return self

    def exchange(self, request: bytes, size: int) -> bytes:
        """`size` is that of the reply, unless it is an exception."""
        os.write(self._line, request)
        reply = b""
        while len(reply) < (5 if reply[1:2] >= b"\x80" else size):
            if not select.select([self._line], [], [], _PATIENCE_S)[0]:
                raise TimeoutError(f"{request.hex(' ')} got only '{reply.hex(' ')}'")
            reply += os.read(self._line, 512)
        return reply

    def _on_a_pty(self, *words: str | Path) -> "Slave":
        self._line, far = os.openpty()
        self.callback(os.close, self._line)
        self.callback(os.close, far)
        tty.setraw(far)
        self._start(*words, os.ttyname(far))
        return self

    def _start(self, *words: str | Path) -> None:
        began = time.perf_counter()
        self.process = self.enter_context(subprocess.Popen(words, stdout=subprocess.PIPE))
        self.callback(self.process.terminate)
        if not (self.process.stdout and self.process.stdout.readline().startswith(b"ready")):
            raise RuntimeError(f"{words} did not start")
        self.ready_seconds = time.perf_counter() - began
