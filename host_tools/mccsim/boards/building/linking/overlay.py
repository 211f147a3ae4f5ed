"""Moves the code that only builds a bench into an overlay, which the board loads and drops again.

The function that imports from `mccfw.construction` builds the bench. A function or method goes to
the overlay if it is only ever called, by its name, from there or from the overlay. One that is
stored or passed on stays, since anything may call it later.
"""

import ast
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass

from mccsim.boards.building.linking.pruning import Modules
from mccsim.boards.building.linking.symbols import OVERLAY, is_member, is_symbol

# What these make can outlive the call, and would keep the whole overlay in the heap.
_OUTLIVE_A_CALL = (
    ast.Lambda,
    ast.FunctionDef,
    ast.ClassDef,
    ast.GeneratorExp,
    ast.Yield,
    ast.YieldFrom,
)
_USE_UP = ("all", "any", "dict", "list", "max", "min", "sorted", "sum", "tuple")
_RELEASE = f"""
def release():
    import sys
    sys.modules.pop("{OVERLAY}")
    globals().clear()
"""


@dataclass
class _Code:
    """A statement at the top of a module or of a class."""

    statement: ast.stmt
    block: list[ast.stmt]
    owner: ast.ClassDef | None

    def name(self) -> str:
        """What has to be called for it to run. A constructor goes by its class's symbol."""
        match self.statement:
            case ast.FunctionDef(".__init__") if self.owner:
                return self.owner.name
            case ast.FunctionDef(name) | ast.Assign([ast.Name(name)], ast.Name()):
                return name
        return ""


def extract(parts: Modules, loaded: set[str], roots: set[str]) -> list[ast.stmt]:
    """Takes the overlay's code out of the parts that are `loaded` before the bench is built.

    `roots` are the symbols and the members that are used from outside, or by their names.
    """
    movable = [code for part in parts if part in loaded for code in _code_of(parts[part])]
    others = [code for part in parts if part not in loaded for code in _code_of(parts[part])]
    resident = _resident(movable + others, roots)
    overlay, release = [], ast.parse(_RELEASE).body[0]
    assert isinstance(release, ast.FunctionDef)
    for code in movable:
        if isinstance(code.statement, ast.Import | ast.ImportFrom):
            overlay.insert(0, copy(code.statement))
        elif isinstance(code.statement, ast.FunctionDef) and code.name() not in resident:
            code.block[code.block.index(code.statement)] = ast.Pass()
            overlay += _moved(code.statement, code.owner, release)
    return [*overlay, release]


def _code_of(body: list[ast.stmt]) -> Iterator[_Code]:
    for statement in body:
        if isinstance(statement, ast.ClassDef):
            yield from (_Code(member, statement.body, statement) for member in statement.body)
        else:
            yield _Code(statement, body, None)


def _resident(program: list[_Code], roots: set[str]) -> set[str]:
    """The names of all that may be called while no bench is being built."""
    resident = {"", *roots}
    classes = {code.owner.name for code in program if code.owner}
    callees: dict[str, set[str]] = {}
    for code in program:
        called, passed_on = _uses(code.statement, classes)
        resident |= passed_on
        if _builds_the_bench(code.statement):
            called = set()
        if not _can_move(code):
            resident.add(code.name())
        callees.setdefault(code.name(), set()).update(called)
        if code.owner:  # Its constructor may be that of its base, or call it.
            callees.setdefault(code.owner.name, set()).update(map(ast.unparse, code.owner.bases))
    waiting = list(resident)
    while waiting:
        found = callees.get(waiting.pop(), set()) - resident
        resident |= found
        waiting += found
    return resident


def _builds_the_bench(statement: ast.stmt) -> bool:
    return any(isinstance(n, ast.ImportFrom) and n.module == OVERLAY for n in ast.walk(statement))


def _can_move(code: _Code) -> bool:
    function = code.statement
    if not isinstance(function, ast.FunctionDef):
        return True  # Another name for something goes by its callers.
    if function.decorator_list or code.name().endswith("__"):
        return False
    inside = [node for statement in function.body for node in ast.walk(statement)]
    used_up = {
        argument for node in inside if _uses_up(node) for argument in ast.iter_child_nodes(node)
    }
    return not any(isinstance(node, _OUTLIVE_A_CALL) and node not in used_up for node in inside)


def _uses_up(node: ast.AST) -> bool:
    """Whether it is a call that is done with its arguments when it returns."""
    return isinstance(node, ast.Call) and ast.unparse(node.func) in _USE_UP


def _uses(statement: ast.stmt, classes: set[str]) -> tuple[set[str], set[str]]:
    """The symbols and members that it calls, and those that it stores or passes on."""
    nodes = list(ast.walk(statement))
    imported = {node.asname: node.name for node in nodes if isinstance(node, ast.alias)}
    calls, harmless = set(), set()
    for node in nodes:
        match node:
            case ast.Call(ast.Name("isinstance"), [_, kind]):
                harmless.add(kind)
            case ast.Call(function):
                calls.add(function)
            case ast.Attribute(holder, name):
                (calls if name == "__init__" else harmless).add(holder)
            case ast.Assign([ast.Name()], ast.Name(name) as value) if node is statement:
                if name in classes:
                    calls.add(value)
    called, passed_on = set(), set()
    for node in set(nodes) - harmless:
        match node:
            case ast.Name(name, ast.Load()):
                name = imported.get(name, name)
            case ast.Attribute(_, attribute, ast.Load()):
                name = "." + attribute
            case _:
                continue
        if is_symbol(name) or is_member(name):
            (called if node in calls else passed_on).add(name)
    return called, passed_on


def _moved(
    function: ast.FunctionDef, owner: ast.ClassDef | None, release: ast.FunctionDef
) -> list[ast.stmt]:
    """A method becomes a function, which is put into its class until `release` is called."""
    if owner is None:
        return [function]
    member, function.name = function.name[1:], owner.name + function.name
    for node in ast.walk(function):
        match node:
            case ast.Call(ast.Attribute(ast.Call(ast.Name("super"))) as method, arguments):
                method.value = ast.Name(ast.unparse(owner.bases[0]), ast.Load())
                arguments.insert(0, ast.Name("self", ast.Load()))

    def assignment(value: ast.expr) -> ast.stmt:
        return ast.Assign(
            [ast.Attribute(ast.Name(owner.name, ast.Load()), member, ast.Store())], value
        )

    release.body.insert(
        0, assignment(ast.Constant(None))
    )  # MicroPython keeps hold of what is deleted.
    return [function, assignment(ast.Name(function.name, ast.Load()))]
