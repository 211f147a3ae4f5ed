"""Which of the firmware's modules a bench needs, and the order in which they are loaded."""

import ast
from collections.abc import Iterable, Iterator
from pathlib import Path

from mccsim.boards.building.memo import remembered
from mccsim.boards.building.shrinking import shrunk
from mccsim.boards.building.sources import PACKAGE, is_module, source_of
from mccsim.boards.chips import MICROPYTHON
from mccsim.boards.model import Board
from mccsim.config.plan import Plan
from mccsim.config.registry import kind_of
from mccsim.protocols.registry import PROTOCOLS

NATIVE = "mccfw.kernels.viper"
VIPER_CRC = "mccfw.kernels.viper_crc"
PLAIN = "mccfw.kernels.plain"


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
    roots = {main_module(board), *named_by_bench(plan), *kernels}
    names = closure(roots, _unused(plan, board)) - {main_module(board)}
    if NATIVE not in roots:
        return {name for name in names if not name.startswith(NATIVE)}
    has_c = PLAIN not in roots and c_module(board.chip.architecture).exists()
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
    optional = {name for _, name in _optional(plan)} - unused
    reachable = closure([main_module(board), *named_by_bench(plan)], unused)
    roots = (*named_by_bench(plan), *sorted(optional & reachable), *_ALWAYS_USED)
    return in_order([root for root in roots if not root.startswith(_FAULTS)])


def in_order(roots: Iterable[str]) -> list[str]:
    """The roots and all that is loaded with them, each module after those that it imports."""
    found: dict[str, None] = {}

    def visit(name: str, within: tuple[str, ...]) -> None:
        if name and name not in found and name not in within:
            visit(name.rpartition(".")[0], within)
            for imported, lazy in _imports(name, True):
                if not (lazy or _is_a_kernels_form(imported)):
                    visit(imported, (*within, name))
            found[name] = None

    for root in roots:
        visit(root, ())
    return list(found)


def named_by_bench(plan: Plan) -> list[str]:
    """The modules of its buses and of its devices."""
    devices = [group.module for bus in plan.buses for group in bus.groups]
    return [*(PROTOCOLS[bus.protocol].bus_module for bus in plan.buses), *devices]


def _unused(plan: Plan, board: Board) -> set[str]:
    has = {bus.protocol: True for bus in plan.buses} | {
        "echo": any(bus.echo for bus in plan.buses),
        "tcp": plan.serves_modbus_tcp(),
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


def c_module(architecture: str) -> Path:
    return PACKAGE / "kernels" / f"crc_{architecture}.mpy"


@remembered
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
