"""The test's side of the pretend ESP32. Times are microseconds."""

import json
import os
import socket
import subprocess
from pathlib import Path

from mccsim.runtimes import micropython

FAKES = Path(__file__).with_name("fake_esp32")


class Esp32:
    def __init__(self, folder, uptime_us=0, reset_cause=1):
        self.log, self.printed = [], b""
        self._socket, theirs = socket.socketpair()
        self._answers = self._socket.makefile("rb")
        words = [FAKES / "power_on.py", theirs.fileno(), uptime_us, reset_cause]
        with theirs:
            self._process = subprocess.Popen(
                [*micropython.command(), "-X", "heapsize=8M", *map(str, words)],
                cwd=folder,
                env=os.environ | {"MICROPYPATH": str(folder)},
                pass_fds=[theirs.fileno()],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                bufsize=0,
            )
        os.set_blocking(self._process.stdout.fileno(), False)
        self._listen()

    def close(self):
        self._process.kill()
        with self._process, self._socket, self._answers:
            pass

    def eval(self, expression):
        self._socket.sendall(expression.encode() + b"\n")
        return self._listen()

    def run(self, us):
        self.eval(f"world.run_until({self.now + round(us)})")

    def send(self, data, at=0, uart=1):
        """Returns when its last stop bit ends."""
        return self.eval(f"machine.uarts[{uart}].arrive({data.hex()!r}, {max(self.now, at)})")

    def noted(self, kind):
        return [(time, *rest) for time, what, *rest in self.log if what == kind]

    def sent(self):
        return b"".join(bytes.fromhex(entry[-1]) for entry in self.noted("sent"))

    def heard(self, *script):
        """What it sends in answer to bytes and pauses in milliseconds."""
        self.log, at = [], self.now
        for step in script:
            at = self.send(step, at) if isinstance(step, bytes) else at + round(1000 * step)
        self.run(at - self.now + 400_000)
        assert not self.noted("swallowed")
        return self.sent()

    def type(self, data):
        self._process.stdin.write(data)
        self.run(50_000)

    def request(self, op, **fields):
        self.printed = b""
        self.type(json.dumps({"id": 1, "op": op, **fields}).encode() + b"\n")
        (reply,) = (m for m in map(json.loads, self.printed.splitlines()) if "id" in m)
        if "error" in reply:
            raise ValueError(reply["error"])
        return reply["value"]

    def _listen(self):
        line = self._answers.readline()
        self.printed += self._process.stdout.read() or b""
        assert line, self.printed.decode()
        answer, self.now, log = json.loads(line)
        self.log += log
        return answer
