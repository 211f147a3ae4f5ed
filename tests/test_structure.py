"""Rules that hold across the source."""

import ast
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from mccsim.boards.building.modules import PACKAGE
from tools import reference_tables

ROOT = Path(__file__).parents[1]
SHARED = {"compat", "construction", "kernels", "line", "can", "signals", "__version__"}
MAY_IMPORT = {
    "plant": set(),
    "protocols": set(),
    "ports": set(),
    "devices": {"plant", "protocols"},
    "runtime": {"devices", "ports", "protocols"},
}
ON_EVERY_INTERPRETER = {"array", "binascii", "gc", "json", "math", "struct", "sys"}
ON_BOARDS = {"errno", "io", "os", "select", "socket", "time"}
ON_MICROPYTHON = {"machine", "micropython", "network", "rp2", "uctypes"}
ON_CIRCUITPYTHON = {
    "analogio", "busio", "digitalio", "microcontroller", "storage", "supervisor", "watchdog",
}  # fmt: skip
# By how a path begins. The first that fits counts.
STOCK = {
    "ports/circuitpython": ON_BOARDS | ON_CIRCUITPYTHON,
    "ports": ON_BOARDS | ON_MICROPYTHON,
    "runtime/main_blinka": {"os", "signal"},
    "compat": {"machine"},
    "kernels": {"micropython"},
    "": set(),
}
MODULES = sorted(PACKAGE.rglob("*.py"))


def imports(node):
    """What is imported when the code runs, as opposed to when its types are checked."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    typing_only = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    for child in node.orelse if typing_only else ast.iter_child_nodes(node):
        yield from imports(child)


@pytest.mark.parametrize("path", MODULES, ids=lambda path: str(path.relative_to(PACKAGE)))
def test_imports_point_one_way_and_need_only_what_a_board_has(path):
    layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
    inside = SHARED | {layer} | MAY_IMPORT.get(layer, set())
    name = path.relative_to(PACKAGE).as_posix()
    outside = ON_EVERY_INTERPRETER | next(STOCK[start] for start in STOCK if name.startswith(start))
    allowed = outside | {f"mccfw.{name}" for name in inside}
    found = {re.match(r"(mccfw\.)?\w+", name)[0] for name in imports(ast.parse(path.read_text()))}
    assert found <= allowed


@pytest.mark.parametrize(
    ("copy", "original"),
    [
        ("kernels/viper.py", "kernels/tables.py"),
        ("kernels/viper_moves.py", "kernels/tables.py"),
        ("ports/rp2/characters.py", "line.py"),
    ],
)
def test_constants_repeated_for_viper_match_their_originals(copy, original):
    def constants(name, prefix):
        return dict(
            re.findall(rf"(?m)^{prefix}([A-Z]\w+) = const\((\w+)\)", (PACKAGE / name).read_text())
        )

    repeated, stated = constants(copy, "_"), constants(original, "")
    names = repeated.keys() & stated.keys()
    assert len(names) >= 2
    assert {name: repeated[name] for name in names} == {name: stated[name] for name in names}


def test_the_wheel_holds_every_file_of_both_packages(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        shipped = set(wheel.namelist())
    sources = {
        path.relative_to(package.parent).as_posix()
        for package in (ROOT / "firmware/mccfw", ROOT / "host_tools/mccsim")
        for path in package.rglob("*.*")
        if path.suffix != ".pyc"
    }
    assert "mccfw/kernels/crc_rv32imc.mpy" in sources
    assert sources | {"mccsim_boards/pico.toml"} <= shipped


def test_the_reference_tables_are_up_to_date():
    stale = [
        page for page, text in reference_tables.render().items() if page.read_text("utf-8") != text
    ]
    assert not stale, "run `make docs`"
