"""On a small file system, in a mount namespace of its own."""

import os
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

import mccsim
from benchmarks.namespaces import Host
from tests.support.served import MCCSIM, PATIENCE, Served, command

FULL = "No space left on device"


class Disk:
    def __init__(self, path, host):
        self.path = path
        self.mccsim = ["nsenter", "--preserve-credentials", "-U", "-m", "-t", str(host.pid)]
        subprocess.run(
            [*self.mccsim, "mount", "-t", "tmpfs", "-o", "size=256k", "x", path], check=True
        )
        self.mccsim += MCCSIM
        self.from_outside = Path(f"/proc/{host.pid}/root{path}")

    def fill(self):
        with suppress(OSError):
            (self.from_outside / "filler").write_bytes(bytes(1 << 20))

    def free(self):
        (self.from_outside / "filler").unlink()

    def run(self, *words, **environment):
        words = [*self.mccsim, *map(str, words)]
        return subprocess.run(
            words, env=os.environ | environment, capture_output=True, text=True, check=False
        )


@pytest.fixture
def disk(tmp_path):
    (path := tmp_path / "disk").mkdir()
    with Host(["unshare", "--map-root-user", "--mount"]) as host:
        yield Disk(path, host)


@pytest.mark.parametrize("runtime", ["cpython", "micropython"], indirect=True)
def test_stored_settings_stay_whole_and_are_saved_once_there_is_room(disk, runtime):
    words = "--device", "mm200@1", "--runtime", runtime, "--state", disk.path
    file = disk.from_outside / "mm200+mm200-1.state"
    with (
        Served(*words, command=disk.mccsim) as served,
        mccsim.Line(served.places["bus1"], timeout=PATIENCE) as line,
    ):
        relay = mccsim.Mm200(line, 1)
        relay.overload_curve = 9
        served.ctl("save")
        stored = file.read_bytes()
        disk.fill()
        relay.overload_curve = 11
        status, _, errors = command("ctl", "--control", served.places["control"], "save")
        assert (status, "not everything could be saved" in errors) == (2, True)
        assert "(no space left)" in served.process.stderr.readline()
        assert (file.read_bytes(), relay.overload_curve) == (stored, 11)
        disk.free()
    with Served(*words, command=disk.mccsim) as served:
        assert served.ctl("get", 1, "overload_curve") == "11"


def test_each_command_that_writes_says_so_in_a_line(disk, field_map):
    disk.fill()
    with Served("--device", f"{field_map}@1") as served:
        for words in (
            ["build", "--board", "pico", "--device", "mcd3000", "--out", disk.path],
            ["export", "mcontrol", "--out", disk.path],
            ["boards", "pico", "--svg", disk.path / "pico.svg"],
            ["clone", disk.path / "map.csv", "--port", served.places["bus1"], "--range", "40001"],
            ["check", "--device", "mm200", "-k", "it_stops", "--report", disk.path],
        ):
            result = disk.run(*words)
            assert (result.returncode > 0, "Traceback" in result.stderr) == (True, False), words
            assert FULL in result.stderr.splitlines()[-1]
