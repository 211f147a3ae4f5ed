"""Installed as a user does it, outside the checkout, with no package that it does not declare."""

import json
import os
import shutil
import subprocess
import sys
import urllib.request
import venv
from importlib.metadata import Distribution, distribution

import pytest
from packaging.requirements import Requirement

from mccsim import Line, Mm200
from mccsim.errors import MissingToolError
from mccsim.serving.runtimes import micropython
from tests.support.served import PATIENCE, ROOT, Served

ENVIRONMENT = {k: v for k, v in os.environ.items() if not k.startswith(("PYTEST_", "PYTHONPATH"))}


def run(*words, env=None, **options):
    result = subprocess.run(
        words, env=ENVIRONMENT | (env or {}), capture_output=True, text=True, check=False, **options
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def link_requirements(package, site):
    """From this environment, in place of a download."""
    for needed in map(Requirement, package.requires or ()):
        if needed.marker is None or needed.marker.evaluate({"extra": ""}):
            link(distribution(needed.name), site)


def link(package, site):
    for name in {file.parts[0] for file in package.files} - {"..", "__pycache__"}:
        if not (site / name).exists():
            (site / name).symlink_to(package.locate_file(name))
    link_requirements(package, site)


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The files as they are now, less those that git ignores."""
    if not shutil.which("git"):
        raise MissingToolError("git is not installed; `make system-deps` does that")
    folder = tmp_path_factory.mktemp("repository")
    run("git", "init", "--bare", folder)
    git = "git", "--git-dir", folder, "--work-tree", ROOT
    run(*git, "add", ".", cwd=ROOT)
    author = "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"
    run(*git, *author, "commit", "--no-verify", "--message", "test")
    return f"git+{folder.as_uri()}"


@pytest.fixture(scope="module", params=["wheel", "git"])
def mccsim(request, tmp_path_factory, repository):
    """The installed command."""
    home, builder = tmp_path_factory.mktemp("home"), tmp_path_factory.mktemp("builder")
    venv.create(home, symlinks=True)
    link(distribution("hatchling"), builder)
    source = repository
    if request.param == "wheel":
        run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", home, cwd=ROOT)
        source = next(home.glob("*.whl"))
    pip = sys.executable, "-m", "pip", "--python", home, "--disable-pip-version-check"
    offline = "--no-index", "--no-deps", "--no-build-isolation"
    run(*pip, "install", *offline, source, env={"PYTHONPATH": str(builder)})
    site = next(home.glob("lib/*/site-packages"))
    link_requirements(next(Distribution.discover(name="mccsim", path=[str(site)])), site)
    return home / "bin" / "mccsim"


@pytest.mark.parametrize("runtime", ["cpython", "micropython"])
def test_run(mccsim, tmp_path, runtime):
    if runtime == "micropython":
        micropython.command()
    words = "--device", "mm200@5,flc=45", "--runtime", runtime, "--link", "bus"
    with (
        Served(*words, command=[mccsim], cwd=tmp_path, env=ENVIRONMENT),
        Line(str(tmp_path / "bus"), timeout=PATIENCE) as line,
    ):
        assert Mm200(line, 5).motor_fla == 45


def test_build(mccsim, tmp_path):
    run(mccsim, "build", "--board", "pico", "--device", "mm200", "--out", "out", cwd=tmp_path)
    for path in ("main.py", "mccfw/kernels/crc_armv6m.mpy", "mccfw/part1.mpy"):
        assert (tmp_path / "out" / path).stat().st_size


def test_check(mccsim, tmp_path):
    output = run(mccsim, "check", "--timeout", str(PATIENCE), "-k", "it_stops", cwd=tmp_path)
    assert "site-packages/mccsim_hil" in output
    assert "check: passed" in (tmp_path / "mccsim-report" / "report.html").read_text()


def test_demo(mccsim, tmp_path):
    words = [mccsim, "demo", "--no-browser", "--http", "127.0.0.1:0", "--timeout", str(PATIENCE)]
    with subprocess.Popen(
        words, cwd=tmp_path, env=ENVIRONMENT, stdout=subprocess.PIPE, text=True
    ) as demo:
        try:
            page = demo.stdout.readline().split()[1].removeprefix("page=")
            fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
            assert b"Plotly" in fetch(page + "plotly.js").read()
            assert b"main.js" in fetch(page).read()
            cubicles = json.load(fetch(page + "api/bench"))["cubicles"]
            assert "duty-pump" in [cubicle["name"] for cubicle in cubicles]
        finally:
            demo.terminate()
    assert demo.returncode == 0
