"""Copies files to MicroPython with mpremote, and checks them there."""

import hashlib
import importlib.util
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from mccsim.boards.building.budget import Room
from mccsim.boards.building.files import OUR_FOLDER, Files, is_our_main
from mccsim.boards.flashing.job import Job, show_progress, spare_name
from mccsim.boards.flashing.prompt import CALM_WATCHDOG
from mccsim.errors import MccsimError, MissingToolError

_MAIN = "main.py"
_STALL_TIMEOUTS = 4

# These run on the board.
_HASHER = """
import binascii, hashlib, os
def survey(path):
    if os.stat(path)[0] & 0x4000:
        print("folder", path)
        for name in os.listdir(path):
            survey(path + "/" + name)
        return
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        while chunk := file.read(1024):
            digest.update(chunk)
    print("file", binascii.hexlify(digest.digest()).decode(), path)
"""
_ROOM = """
import gc, os
gc.collect()
print(gc.mem_free(), os.statvfs("/")[0] * os.statvfs("/")[2])
"""
_SURVEY = f"""{_HASHER}
for name in os.listdir():
    print("top", name)
    if name in ("{OUR_FOLDER}", "{_MAIN}"):
        survey(name)
    if name == "{_MAIN}":
        print("main", binascii.hexlify(open(name, "rb").read(32)).decode())
try:
    import network
    print("network", hasattr(network, "WLAN"))
except ImportError:
    pass
"""


@dataclass(frozen=True)
class Survey:
    """What is in a board's file system before it is flashed."""

    hashes: dict[str, str]  # of the main file and of those in mccsim's folder
    folders: set[str]
    top: set[str]
    has_foreign_main: bool
    has_wifi: bool

    @classmethod
    def of(cls, lines: Sequence[str]) -> "Survey":
        def said(word: str) -> list[str]:
            return [line.partition(" ")[2] for line in lines if line.split(" ")[0] == word]

        return cls(
            {text[65:]: text[:64] for text in said("file")},
            set(said("folder")),
            set(said("top")),
            any(not is_our_main(bytes.fromhex(text)) for text in said("main")),
            said("network") == ["True"],
        )

    def differing(self, files: Files) -> list[str]:
        return [p for p in files if self.hashes.get(p) != hashlib.sha256(files[p]).hexdigest()]


class Remote:
    """A MicroPython board's files, through mpremote."""

    def __init__(self, job: Job, port: str) -> None:
        if importlib.util.find_spec("mpremote") is None:
            raise MissingToolError('flashing needs mpremote; `pip install "mccsim[flash]"`')
        self._job = job
        self._port = port

    def survey(self) -> Survey:
        return Survey.of(self._run([["exec", _SURVEY]]))

    def room(self, python: str) -> Room:
        """mpremote restarts Python first, so only boot.py has taken any of the heap."""
        heap, flash = map(int, self._run([["exec", _ROOM]])[-1].split())
        return Room(python, heap, flash)

    def enter_bootloader(self) -> None:
        self._run([["bootloader"]], may_vanish=True)

    def restart(self) -> None:
        self._run([["reset"]], may_vanish=True)

    def synchronise(self, files: Files, survey: Survey) -> int:
        """Returns how many files changed.

        The main file is absent until the rest are right, so half an upload never runs.
        """
        stale = sorted(survey.hashes.keys() - files.keys())
        changed = [path for path in survey.differing(files) if path != _MAIN]
        if not (stale or survey.differing(files)):
            return 0
        folders = {str(f) for path in changed for f in PurePosixPath(path).parents[:-1]}
        steps = [f"os.remove({path!r})" for path in stale]
        steps += [f"os.mkdir({path!r})" for path in sorted(folders - survey.folders)]
        if survey.has_foreign_main:
            spare = spare_name(_MAIN, survey.top.__contains__)
            self._job.confirm(f"the board has a {_MAIN} that is not mccsim's; it becomes {spare}")
            steps.insert(0, f"os.rename({_MAIN!r}, {spare!r})")
        elif _MAIN in survey.hashes:
            steps.insert(0, f"os.remove({_MAIN!r})")
        order = [*changed, _MAIN]

        def progress(line: str) -> None:
            if line.startswith("cp "):
                path = line.rpartition(" :")[2]
                show_progress(order.index(path) + 1, len(order), path)

        self._copy({p: files[p] for p in changed}, "\n".join(["import os", *steps]), progress)
        self._copy({_MAIN: files[_MAIN]}, "pass", progress)
        return len(order)

    def _copy(self, files: Files, before: str, on_line: Callable[[str], None]) -> None:
        with tempfile.TemporaryDirectory(prefix="mccsim-") as scratch:
            commands = [["exec", before]]
            for number, (path, data) in enumerate(files.items()):
                Path(scratch, str(number)).write_bytes(data)
                commands.append(["cp", "--force", str(number), f":{path}"])
            commands.append(["exec", _HASHER + "".join(f"survey({path!r})\n" for path in files)])
            lines = self._run(commands, scratch, on_line)
        for path in Survey.of(lines).differing(files):
            raise MccsimError(f"{path} is not on the board as it was sent; flash again")

    def _run(
        self,
        commands: Sequence[Sequence[str]],
        folder: str | None = None,
        on_line: Callable[[str], None] = lambda _line: None,
        may_vanish: bool = False,
    ) -> list[str]:
        port = os.path.abspath(self._port) if os.path.lexists(self._port) else self._port
        calm = ["exec", CALM_WATCHDOG[self._job.board.chip.name]]  # boot.py runs each time
        words = [word for command in (calm, *commands) for word in ("+", *command)]
        lines: list[str] = []
        with subprocess.Popen(
            [sys.executable, "-u", "-m", "mpremote", "connect", f"port:{port}", *words],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        ) as process:
            try:
                while line := self._read_line(process):
                    lines.append(line.rstrip("\r\n"))
                    on_line(lines[-1])
            except BaseException:
                process.kill()
                raise
        if process.returncode and not may_vanish:
            reason = "it stopped answering" if process.returncode < 0 else "".join(lines[-1:])
            raise MccsimError(f"mpremote failed on {self._port} ({reason}); flash again")
        return lines

    def _read_line(self, process: "subprocess.Popen[str]") -> str:
        """mpremote would wait for ever for a board that has hung."""
        timer = threading.Timer(_STALL_TIMEOUTS * self._job.timeout, process.kill)
        timer.daemon = True  # Ctrl-C can come before it is cancelled
        timer.start()
        try:
            return process.stdout.readline() if process.stdout else ""
        finally:
            timer.cancel()
