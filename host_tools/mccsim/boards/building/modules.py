"""Which of the firmware's modules a bench needs, and their form on the board."""

import ast
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import repeat
from pathlib import Path

from mccsim.boards.building.fewer_names import with_fewer_names
from mccsim.boards.building.shrinking import shrunk
from mccsim.boards.building.sources import PACKAGE, is_module, source_of
from mccsim.boards.chips import MICROPYTHON
from mccsim.boards.model import Board
from mccsim.config.plan import Plan
from mccsim.config.registry import kind_of
from mccsim.errors import MccsimError, MissingToolError
from mccsim.protocols.registry import PROTOCOLS

MPY_VERSION = (6, 3)  # of what mpy-cross writes, and of the CRC modules
NATIVE = "mccfw.kernels.viper"
VIPER_CRC = "mccfw.kernels.viper_crc"
PLAIN = "mccfw.kernels.plain"

_CIRCUITPYTHON_MARK = b"C"

# What is imported inside a function, and only by a bench that has this.
_ONLY_FOR = {
    "echo": ("mccfw.protocols.echo",),
    "tcp": ("mccfw.protocols.modbus.tcp", "mccfw.ports.wifi"),
    "inputs": ("mccfw.runtime.board.inputs",),
}
_ALWAYS_USED = ("mccfw.runtime.store", "mccfw.ports.files")  # though imported inside a function
_FAULTS = "mccfw.runtime.faults"  # which are loaded only when one is armed


def main_module(board: Board) -> str:
    return "mccfw.runtime.main_" + (
        board.chip.family if board.python == MICROPYTHON else board.python
    )


def needed(plan: Plan, board: Board, kernels: Iterable[str]) -> set[str]:
    """All but the main module."""
    roots = {main_module(board), *_named_by_bench(plan), *kernels}
    names = closure(roots, _unused(plan, board)) - {main_module(board)}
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


def import_order(plan: Plan, board: Board) -> list[str]:
    """What a board imports before it builds the bench, each module after those that it imports.

    An import within an import takes 600 bytes of a stack that has 8 KB.
    """
    unused = _unused(plan, board)
    found: dict[str, None] = {}

    def visit(name: str, within: tuple[str, ...]) -> None:
        if name and name not in found and name not in within:
            visit(name.rpartition(".")[0], within)
            for imported, lazy in _imports(name, True):
                if not (lazy or _is_a_kernels_form(imported)):
                    visit(imported, (*within, name))
            found[name] = None

    optional = {name for _, name in _optional(plan)} - unused
    reachable = closure([main_module(board), *_named_by_bench(plan)], unused)
    for root in (*_named_by_bench(plan), *sorted(optional & reachable), *_ALWAYS_USED):
        if not root.startswith(_FAULTS):
            visit(root, ())
    return list(found)


def as_source(names: Iterable[str]) -> dict[str, bytes]:
    return {_on_board(name): source_of(name).read_bytes() for name in sorted(names)}


def compiled(names: Iterable[str], architecture: str) -> dict[str, bytes]:
    """With the C CRC, where the architecture has one."""
    files = _compile_each({name: shrunk(name) for name in sorted(names)}, architecture)
    crc = _c_module(architecture)
    return files | ({f"mccfw/kernels/{crc.name}": crc.read_bytes()} if crc.exists() else {})


def source_for_circuitpython(names: Iterable[str]) -> dict[str, bytes]:
    """What its compiled modules are made from. It cannot be mixed with the real source."""
    return {_on_board(name): with_fewer_names(name).encode() for name in sorted(names)}


def compiled_for_circuitpython(names: Iterable[str], architecture: str) -> dict[str, bytes]:
    """Its bytecode is MicroPython's, in a file that begins with another letter."""
    files = _compile_each({name: with_fewer_names(name) for name in sorted(names)}, architecture)
    return {path: _CIRCUITPYTHON_MARK + data[1:] for path, data in files.items()}


def _compile_each(sources: dict[str, str], architecture: str) -> dict[str, bytes]:
    """The sources are made beforehand, since `ast` is not safe in threads."""
    with ThreadPoolExecutor() as pool:
        contents = pool.map(compile_module, sources, sources.values(), repeat(architecture))
    return {_on_board(n)[:-2] + "mpy": data for n, data in zip(sources, contents, strict=True)}


def _named_by_bench(plan: Plan) -> list[str]:
    devices = [group.module for bus in plan.buses for group in bus.groups]
    return [*(PROTOCOLS[bus.protocol].bus_module for bus in plan.buses), *devices]


def _unused(plan: Plan, board: Board) -> set[str]:
    has = {bus.protocol: True for bus in plan.buses} | {
        "echo": any(bus.echo for bus in plan.buses),
        "tcp": any(bus.modbus_tcp for bus in plan.buses),
        "inputs": board.has_inputs(),
    }
    return {name for need, name in _optional(plan) if not has.get(need)}


def _optional(plan: Plan) -> list[tuple[str, str]]:
    """Each module that a bench may do without, after the protocol or the feature that needs it."""
    tables = [
        _ONLY_FOR,
        {name: protocol.optional_modules for name, protocol in PROTOCOLS.items()},
        *(kind_of(group.kind).optional_modules for bus in plan.buses for group in bus.groups),
    ]
    return [(need, name) for table in tables for need, names in table.items() for name in names]


def _is_a_kernels_form(name: str) -> bool:
    """Only the board knows which of them it can load."""
    return name.startswith((NATIVE, PLAIN))


def _c_module(architecture: str) -> Path:
    return PACKAGE / "kernels" / f"crc_{architecture}.mpy"


def _on_board(name: str) -> str:
    return source_of(name).relative_to(PACKAGE.parent).as_posix()


@cache
def compile_module(name: str, text: str, architecture: str) -> bytes:
    try:
        import mpy_cross
    except ImportError:
        raise MissingToolError('building needs mpy-cross; `pip install "mpy-cross<1.30"`') from None
    with tempfile.TemporaryDirectory() as scratch:
        source, target = Path(scratch, "module.py"), Path(scratch, "module.mpy")
        source.write_text(text, "utf-8")
        # To save heap, the file goes by its module's name, and -O3 leaves out line numbers.
        options = [f"-march={architecture}", "-O3", "-s", name, "-o", str(target)]
        compiler = mpy_cross.run(*options, str(source), stderr=subprocess.PIPE, text=True)
        errors = compiler.communicate()[1]
        if compiler.returncode:
            raise MccsimError(f"mpy-cross failed on {name}: {errors}")
        return target.read_bytes()


@cache
def _imports(name: str, when_compiled: bool = False) -> list[tuple[str, bool]]:
    """Each module of the firmware's that it imports, and whether only inside a function."""

    def walk(node: ast.AST, lazy: bool) -> Iterator[tuple[str, bool]]:
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("mccfw"):
            members = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from ((m, lazy) for m in (str(node.module), *members) if is_module(m))
        for_types = isinstance(node, ast.If) and ast.unparse(node.test).startswith("TYPE_CHECKING")
        for child in node.orelse if for_types else ast.iter_child_nodes(node):  # pyright: ignore[reportAttributeAccessIssue]
            yield from walk(child, lazy or isinstance(node, ast.FunctionDef))

    text = shrunk(name) if when_compiled else source_of(name).read_bytes()
    return list(walk(ast.parse(text), lazy=False))
