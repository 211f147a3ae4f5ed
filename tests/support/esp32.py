"""The test's side of the pretend ESP32. Times are microseconds."""

import json
import os
import socket
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

from mccsim.boards.chips import CHIPS
from mccsim.serving.runtimes import micropython
from tests.support.served import command

FAKES = Path(__file__).with_name("fake_esp32")
DEFAULTS = {
    "chip": "ESP32",
    "release": (1, 27, 0),
    "uptime_us": 0,
    "reset_cause": 1,
    "rtc_memory": "",
    "idf_blocks": (52_300, 98_304),  # with the radio on, these come to what 1.27.0 has
}


def build_into(folder, *words, board="esp32-devkit"):
    """The unix port needs source, which would leave a real ESP32 no room for Wi-Fi."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(CHIPS, "esp32", replace(CHIPS["esp32"], radio_kb=0))
        status, _, errors = command("build", "--source", "--board", board, "--out", folder, *words)
    assert status == 0, errors
    return folder


class Esp32:
    def __init__(self, folder, **settings):
        assert settings.keys() <= DEFAULTS.keys()
        self.log, self.printed = [], b""
        self._socket, theirs = socket.socketpair()
        self._answers = self._socket.makefile("rb")
        words = [FAKES / "power_on.py", theirs.fileno(), json.dumps(DEFAULTS | settings)]
        with theirs:
            self._process = subprocess.Popen(
                [*micropython.command(), "-X", "heapsize=8M", *map(str, words)],
                cwd=folder,
                env=os.environ | {"MICROPYPATH": str(folder)},
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                bufsize=0,
            )
        os.set_blocking(self._process.stdout.fileno(), False)
        self._listen()

    def __enter__(self):
        return self

    def __exit__(self, *_):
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

    def delay_of_reply(self, request, within=30_000):
        """From the end of the request to the start of its one reply."""
        self.log = []
        ended_at = self.send(request)
        self.run(ended_at + within - self.now)
        ((_, began_at, _, _),) = self.noted("sent")
        return began_at - ended_at

    def heard(self, *script):
        """What it sends in answer to bytes and pauses in milliseconds."""
        self.log, at = [], self.now
        for step in script:
            at = self.send(step, at) if isinstance(step, bytes) else at + round(1000 * step)
        self.run(at - self.now + 400_000)
        assert not self.noted("swallowed")
        return self.sent()

    def type(self, data):
        """As a terminal does: all at once."""
        self.run(self.eval(f"console.arrive({data.hex()!r})") - self.now + 50_000)

    def request(self, op, **fields):
        self.printed = b""
        self.type(json.dumps({"id": 1, "op": op, **fields}).encode() + b"\n")
        (reply,) = (message for message in self.messages() if "id" in message)
        if "error" in reply:
            raise ValueError(reply["error"])
        return reply["value"]

    def messages(self):
        return [json.loads(line) for line in self.printed.splitlines()]

    def _listen(self):
        line = self._answers.readline()
        self.printed += self._process.stdout.read() or b""
        assert line, self.printed.decode()
        answer, self.now, log = json.loads(line)
        self.log += log
        return answer


class Terminal:
    """The console as pyserial has it. The chip's time passes while it is read."""

    in_waiting = 0

    def __init__(self, chip):
        self._chip = chip

    def write(self, data):
        self._chip.eval(f"console.arrive({data.hex()!r})")

    def read(self, _count):
        self._chip.run(10_000)
        data, self._chip.printed = self._chip.printed, b""
        return data
