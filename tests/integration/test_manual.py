"""What the README and the docs show is run, with stand-ins where they name hardware."""

import argparse
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path

import pytest

from benchmarks.namespaces import Host
from mccsim.cli import build, flash, main
from mccsim.errors import MissingToolError
from mccsim.protocols.pcap import CaptureWriter
from tests.support.interpreters import require_runtime
from tests.support.served import PATIENCE, ROOT, command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CONTROL = "127.0.0.1:5020"
REPLACED = {
    "/dev/ttyUSB0": "./adapter",
    "/dev/ttyACM0": CONTROL,
    "COM5": CONTROL,
    "can:socketcan:can0": "can:virtual:can0",
    "/tmp/": "./",
    "sudo ": "",
}
# What is behind that adapter and that console.
HARDWARE = {
    "bus-tools": "mm200@5",
    "demo": "mm200@5",
    "first-bench": "mcd3000@1-23",
    "python": "mm200",
    "register-maps": "examples/meter.csv@5",
    "testing": "mm200@5,jam_level=3",
}


def blocks(language):
    """Each with its page's name."""
    return [
        pytest.param(page.stem, text, id=f"{page.stem}-{number}")
        for page in PAGES
        for number, (its_language, text) in enumerate(
            re.findall(r"(?ms)^```(\w*)\n(.*?)^```", page.read_text("utf-8")), 1
        )
        if its_language == language
    ]


class Terminal(ExitStack):
    """On a network of its own, so that the manual's port numbers and its eth1 are free."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.host = self.enter_context(Host(["unshare", "--map-root-user", "--net"]))
        for words in ("set lo up", "add eth1 up type veth peer name plc", "set plc up"):
            self.host.ip(f"link {words}")
        self.host.ip("address add 192.0.2.1/24 dev plc")  # without one, mbpoll resolves nothing
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        self.environment = {k: v for k, v in os.environ.items() if not k.startswith("PYTEST_")}
        # The whole of `check` has tests of its own.
        self.environment |= {"PATH": path, "BROWSER": "true"}
        self.environment["PYTEST_ADDOPTS"] = (
            "-p no:labgrid --ignore examples -k '_stops or ends_of_the_map or stalled'"
        )

    def type(self, words):
        """Returns what it printed. A command that serves is left running if it ends in &."""
        if not shutil.which(words[0], path=self.environment["PATH"]):
            raise MissingToolError(f"{words[0]} is not installed; `make system-deps` does that")
        for option, value in pairwise(words):
            if option in ("--runtime", "--mccsim-runtime"):
                require_runtime(value)
        serves, stays = words[1:2] in (["run"], ["demo"]), words[-1] == "&"
        process = self.host.start(
            *words[: -1 if stays else None],
            cwd=self.folder,
            env=self.environment,
            stderr=subprocess.PIPE,
            text=True,
        )
        if serves:
            assert process.stdout.readline().startswith("ready"), process.stderr.read()
            if stays:
                self.callback(process.wait, PATIENCE)
                self.callback(process.terminate)
                return ""
            process.terminate()
        output, errors = process.communicate(timeout=5 * PATIENCE)
        assert process.returncode == 0, f"{shlex.join(words)}\n{output}{errors}"
        return output.strip()


@pytest.fixture
def terminal(tmp_path, page):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    shutil.copytree(ROOT / "examples" / "pump_guard", tmp_path, dirs_exist_ok=True)
    (tmp_path / "bench.toml").write_text('[[bus]]\n[[bus.device]]\nkind = "mm200"\naddress = 5')
    for name, protocol in (("bus.pcap", "modbus"), ("can.pcap", "devicenet")):
        CaptureWriter(tmp_path / name, protocol, 0).close()
    with Terminal(tmp_path) as terminal:
        if page in HARDWARE:
            options = ["--device", HARDWARE[page], "--link", "adapter", "--control", CONTROL]
            terminal.type(["mccsim", "run", *options, "&"])
        yield terminal


def without_hardware(text):
    for word, stand_in in REPLACED.items():
        text = text.replace(word, stand_in)
    return text.replace("\\\n", "")


def check_flashing(words):
    """Up to the search for a board, which might find a real one. test_flash.py has the rest."""
    flash.add_arguments(parser := argparse.ArgumentParser())
    assert build.prepare(parser.parse_args(words))[0].buses


def check_extras(line):
    """test_install.py does the installing."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert set(re.findall(r"\[(\w+)]", line)) <= project["optional-dependencies"].keys()


@pytest.mark.parametrize(("page", "text"), blocks("sh"))
def test_commands(terminal, text):
    for line in without_hardware(text).splitlines():
        words = shlex.split(line, comments=True)
        if words[:2] == ["mccsim", "flash"]:
            check_flashing(words[2:])
        elif words[:1] == ["pip"]:
            check_extras(line)
        elif words[:1] == ["make"]:
            terminal.type(["make", "--dry-run", "-C", str(ROOT), *words[1:]])
        elif words[:1] == ["python"]:  # it needs a Raspberry Pi, which test_blinka.py fakes
            assert (terminal.folder / words[1]).exists()
        elif words:
            output = terminal.type(words)
            if "get" in words and "# " in line:
                assert output == line.partition("# ")[2]


@pytest.mark.parametrize(
    ("page", "text"), [each for each in blocks("python") if "import" in each.values[1]]
)
def test_programs(terminal, text):
    assert terminal.type(["python", "-c", without_hardware(text)]) == "ready 0.0 100.0"


@pytest.mark.parametrize(("page", "text"), blocks("csv"))
def test_maps(write_map, page, text):
    kind = [page] * (page == "mns-gateway")
    assert command("devices", *kind, write_map(text))[::2] == (0, "")


@pytest.mark.parametrize(("page", "text"), blocks("toml"))
def test_bench_board_and_wifi_files(write_map, tmp_path, page, text):
    path = write_map(text, "shown.toml")
    words = {
        "boards": ["--board", path, "--device", "mcd3000"],
        "faults": ["--board", "pico", path, "--device", "mcd3000,name=pump"],
        "flashing": ["--board", "pico-w", "--wifi", path, "--device", "mcd3000"],
    }.get(page, ["--board", "pico", path])
    assert command("build", *words, "--out", tmp_path / "out")[::2] == (0, "")


@pytest.mark.parametrize(
    ("page", "text"), [each for each in blocks("") if re.match(r"mccsim .*\[", each.values[1])]
)
def test_a_synopsis_has_only_real_options(capsys, page, text):
    with pytest.raises(SystemExit):
        main([text.split()[1], "--help"])
    assert set(re.findall(r"--[\w-]+", text)) <= set(
        re.findall(r"--[\w-]+", capsys.readouterr().out)
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
