"""Rules that hold across the source."""

import ast
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from mccsim.boards.building.modules import PACKAGE
from mccsim.config.registry import KINDS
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
    "ports/esp32": ON_BOARDS | ON_MICROPYTHON | {"esp32"},
    "ports": ON_BOARDS | ON_MICROPYTHON,
    "runtime/main_blinka": {"os", "signal"},
    "compat": {"machine"},
    "kernels": {"micropython"},
    "": set(),
}
MODULES = sorted(PACKAGE.rglob("*.py"))

HOST = ROOT / "host_tools" / "mccsim"
HOST_MODULES = sorted(HOST.rglob("*.py"))
# From the bottom up.
HOST_LAYERS = (
    "errors", "system", "maps", "protocols", "config", "devices", "control", "bench", "boards",
    "serving", "harness", "demo", "cli", "__main__", "__init__",
)  # fmt: skip
PRODUCTS = {
    path.parent.name for package in (HOST, PACKAGE) for path in package.glob("devices/*/*.py")
} - {"generic"}
BUILT_ON = {"fs1135": "mcd", "mlink": "mcontrol"}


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


def all_imports(path):
    """Those for typing and inside functions too."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def place_of(path):
    """Its package, its layer, and the folder of `devices` that it is in, if any."""
    package = HOST if path.is_relative_to(HOST) else PACKAGE
    layer, *rest = path.relative_to(package).with_suffix("").parts
    return package.name, layer, rest[0] if layer == "devices" and len(rest) > 1 else ""


def test_the_host_has_its_layers_and_no_more():
    entries = {path.name.removesuffix(".py") for path in HOST.iterdir()} - {"__pycache__"}
    assert entries == {*HOST_LAYERS, "py.typed"}
    assert len(entries) <= 16


def test_a_host_layer_imports_only_those_below_it():
    upward = []
    for path in HOST_MODULES:
        allowed = HOST_LAYERS[: HOST_LAYERS.index(place_of(path)[1]) + 1]
        for name in all_imports(path):
            package, _, rest = name.partition(".")
            if package == "mccsim" and rest.partition(".")[0] not in (*allowed, "__version__"):
                upward.append((path, name))
    assert upward == []


def test_only_the_public_names_import_the_hosts_devices():
    importers = {
        path.relative_to(HOST).as_posix()
        for path in HOST_MODULES
        if place_of(path)[1] != "devices"
        and any(name.startswith("mccsim.devices") for name in all_imports(path))
    }
    assert importers == {"__init__.py"}


def test_a_product_is_imported_only_by_itself_and_by_what_is_built_on_it():
    strays = []
    for path in (*HOST_MODULES, *MODULES):
        _, _, own = place_of(path)
        for name in all_imports(path) if path != HOST / "__init__.py" else ():
            match = re.match(r"mcc(?:sim|fw)\.devices\.(\w+)", name)
            if match and match[1] in PRODUCTS - {own, BUILT_ON.get(own)}:
                strays.append((path, name))
    assert strays == []


def test_only_the_registry_spells_a_kinds_name():
    """Without the name as a string, no code can branch on it."""
    spellers = {
        path
        for path in (*HOST_MODULES, *MODULES)
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Constant) and node.value in KINDS and not place_of(path)[2]
    }
    assert spellers == {HOST / "config" / "registry.py"}


def test_few_general_files_mention_a_relay_or_an_mcontrol():
    mentions = [
        path
        for path in HOST.rglob("*.*")
        if path.suffix != ".pyc" and not path.is_relative_to(HOST / "devices")
        if re.search(rb"(?i)mm200|mcontrol", path.read_bytes())
    ]
    assert len(mentions) <= 5, mentions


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
    assert {"mccfw/kernels/crc_rv32imc.mpy", "mccsim/py.typed"} <= sources
    assert sources | {"mccsim_boards/pico.toml"} <= shipped


def test_the_reference_tables_are_up_to_date():
    stale = [
        page for page, text in reference_tables.render().items() if page.read_text("utf-8") != text
    ]
    assert not stale, "run `make docs`"
