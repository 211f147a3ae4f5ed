"""Which of the firmware's modules a bench needs, and their form on the board."""

import ast
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import mccfw
from mccfw.devices.base import DEVICENET, MCD, MODBUS, PROFIBUS
from mccsim.bench.model import Plan
from mccsim.bench.stage import bus_module
from mccsim.boards.chips import MICROPYTHON
from mccsim.boards.model import Board
from mccsim.errors import MccsimError, MissingToolError

PACKAGE = Path(mccfw.__file__).parent
MPY_VERSION = (6, 3)  # of what mpy-cross writes, and of the CRC modules
NATIVE = "mccfw.kernels.viper"
VIPER_CRC = "mccfw.kernels.viper_crc"
PLAIN = "mccfw.kernels.plain"

# What is imported inside a function, and only by a bench that has this.
_ONLY_FOR = {
    MCD: ("protocols.mcd", "runtime.faults.mcd"),
    MODBUS: ("protocols.modbus.framing", "protocols.modbus.server", "runtime.faults.modbus"),
    PROFIBUS: ("runtime.faults.profibus", "devices.mm200.fieldbus"),
    DEVICENET: ("runtime.faults.devicenet", "devices.mm200.devicenet", "ports.spi_can"),
    "echo": ("protocols.echo",),
    "tcp": ("protocols.modbus.tcp", "ports.wifi"),
    "inputs": ("runtime.board.inputs",),
}


def main_module(board: Board) -> str:
    return "mccfw.runtime.main_" + (
        board.chip.family if board.python == MICROPYTHON else board.python
    )


def needed(plan: Plan, board: Board, kernels: Iterable[str]) -> set[str]:
    """All but the main module."""
    has = {bus.protocol: True for bus in plan.buses} | {
        "echo": any(bus.echo for bus in plan.buses),
        "tcp": any(bus.modbus_tcp for bus in plan.buses),
        "inputs": board.has_inputs(),
    }
    unused = {f"mccfw.{m}" for key, names in _ONLY_FOR.items() if not has.get(key) for m in names}
    devices = {group.module for bus in plan.buses for group in bus.groups}
    roots = {main_module(board), *map(bus_module, plan.buses), *devices, *kernels}
    names = closure(roots, unused) - {main_module(board)}
    if NATIVE not in roots:
        return {name for name in names if not name.startswith(NATIVE)}
    has_c = PLAIN not in roots and _c_module(board.chip.architecture).exists()
    return names if has_c else names | closure([VIPER_CRC])


def closure(roots: Iterable[str], unused: Iterable[str] = ()) -> set[str]:
    """The roots and all that they import. `unused` counts only for imports inside functions."""
    found: set[str] = set()
    waiting, skipped = list(roots), set(unused)
    while waiting:
        name = waiting.pop()
        if name and name not in found:
            found.add(name)
            waiting.append(name.rpartition(".")[0])
            waiting += [m for m, lazy in _imports(name) if not (lazy and m in skipped)]
    return found


def source_of(name: str) -> Path:
    path = PACKAGE.parent / name.replace(".", "/")
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


def as_source(names: Iterable[str]) -> dict[str, bytes]:
    return {_on_board(name): source_of(name).read_bytes() for name in sorted(names)}


def compiled(names: Iterable[str], architecture: str) -> dict[str, bytes]:
    """With the C CRC, where the architecture has one."""
    ordered = sorted(names)
    with ThreadPoolExecutor() as pool:
        contents = pool.map(lambda name: _compile(name, architecture), ordered)
    files = {_on_board(n)[:-2] + "mpy": data for n, data in zip(ordered, contents, strict=True)}
    crc = _c_module(architecture)
    return files | ({f"mccfw/kernels/{crc.name}": crc.read_bytes()} if crc.exists() else {})


def _c_module(architecture: str) -> Path:
    return PACKAGE / "kernels" / f"crc_{architecture}.mpy"


def _on_board(name: str) -> str:
    return source_of(name).relative_to(PACKAGE.parent).as_posix()


@cache
def _compile(name: str, architecture: str) -> bytes:
    try:
        import mpy_cross
    except ImportError:
        raise MissingToolError('building needs mpy-cross; `pip install "mpy-cross<1.30"`') from None
    with tempfile.TemporaryDirectory() as scratch:
        target = Path(scratch, "module.mpy")
        # For the sake of the board's heap: a short name, and with -O3 no line numbers.
        shown = _on_board(name).removeprefix("mccfw/")
        options = [f"-march={architecture}", "-O3", "-s", shown, "-o", str(target)]
        compiler = mpy_cross.run(*options, str(source_of(name)), stderr=subprocess.PIPE, text=True)
        errors = compiler.communicate()[1]
        if compiler.returncode:
            raise MccsimError(f"mpy-cross failed on {name}: {errors}")
        return target.read_bytes()


@cache
def _imports(name: str) -> list[tuple[str, bool]]:
    """Each module of the firmware's that it imports, and whether only inside a function."""

    def walk(node: ast.AST, lazy: bool) -> Iterator[tuple[str, bool]]:
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("mccfw"):
            members = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from ((m, lazy) for m in (str(node.module), *members) if _is_module(m))
        for_types = isinstance(node, ast.If) and ast.unparse(node.test).startswith("TYPE_CHECKING")
        for child in node.orelse if for_types else ast.iter_child_nodes(node):  # pyright: ignore[reportAttributeAccessIssue]
            yield from walk(child, lazy or isinstance(node, ast.FunctionDef))

    return list(walk(ast.parse(source_of(name).read_bytes()), lazy=False))


def _is_module(name: str) -> bool:
    """Windows would find a class Port in port.py."""
    return name.islower() and source_of(name).is_file()
