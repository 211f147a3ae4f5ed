"""Rewrites a module of the firmware so that it takes less of a board's heap, before mpy-cross.

MicroPython keeps every name that a loaded module holds, and it folds a constant only within the
file that defines it. So constants are folded across files here, names that only their own function
or module uses are replaced by a few short ones, and what serves only a type checker is dropped.
Functions and classes keep their names, which an error's message shows.
"""

import ast
import operator
from collections.abc import Callable, Iterator
from functools import cache
from itertools import count
from string import ascii_lowercase, ascii_uppercase

from mccsim.boards.building.memo import remembered
from mccsim.boards.building.sources import PACKAGE, is_module, source_of

_ONLY_FOR_THE_COMPILER = ("const", "TYPE_CHECKING")
_OPERATORS: dict[type[ast.operator], Callable[[int, int], int]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.LShift: operator.lshift,
    ast.BitOr: operator.or_,
}


@cache
def shrunk(module: str) -> str:
    """The module's source as mpy-cross gets it."""
    tree = ast.parse(source_of(module).read_bytes())
    tree = _Pruner(module).visit(tree)
    for function in ast.walk(tree):
        if isinstance(function, ast.FunctionDef):
            _shorten_parameters(function)
    _shorten_private_variables(tree)
    return as_source(tree)


def as_source(tree: ast.Module) -> str:
    """Text that MicroPython compiles to the same code as the text that the tree came from."""
    return ast.unparse(ast.fix_missing_locations(_Dialect().visit(tree)))


@cache
def constants(module: str) -> dict[str, int]:
    """Those that the module defines with `const`, and those that it imports by name."""
    known: dict[str, int] = {}
    for statement in ast.parse(source_of(module).read_bytes()).body:
        match statement:
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"), [value])):
                known[name] = _evaluate(value, known)
            case ast.ImportFrom(str(origin), names) if is_module(origin):
                for alias in names:
                    if alias.name.isupper() and alias.name in constants(origin):
                        known[alias.asname or alias.name] = constants(origin)[alias.name]
    return known


def _evaluate(node: ast.expr, known: dict[str, int]) -> int:
    match node:
        case ast.Name(name):
            return known[name]
        case ast.BinOp(left, sign, right):
            return _OPERATORS[type(sign)](_evaluate(left, known), _evaluate(right, known))
    return ast.literal_eval(node)


class _Pruner(ast.NodeTransformer):
    """Puts values in the place of constants, and drops what a board never runs."""

    def __init__(self, module: str) -> None:
        self._values = constants(module) | {"TYPE_CHECKING": False}
        self._modules: dict[str, str] = {}  # imported ones, by their names here

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST:
        for alias in node.names:
            if is_module(f"{node.module}.{alias.name}"):
                self._modules[alias.asname or alias.name] = f"{node.module}.{alias.name}"
        unused = {*self._values, *_ONLY_FOR_THE_COMPILER}
        node.names = [alias for alias in node.names if (alias.asname or alias.name) not in unused]
        return node if node.names else ast.Pass()

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        match node:
            case ast.Assign(_, ast.Call(ast.Name("const"))) | ast.Assign([ast.Name("__all__")]):
                return ast.Pass()
        return self.generic_visit(node)

    def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
        only_for_types = ast.unparse(node.test) == "TYPE_CHECKING"
        self.generic_visit(node)
        return (node.orelse or ast.Pass()) if only_for_types else node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        statements = node.body[1:] if ast.get_docstring(node) else node.body
        is_abstract = list(map(ast.unparse, statements)) == ["raise NotImplementedError"]
        return ast.Pass() if is_abstract else self.generic_visit(node)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if isinstance(node.ctx, ast.Load) and node.id in self._values:
            return _number(self._values[node.id])
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if isinstance(node.value, ast.Name) and node.value.id in self._modules:
            values = constants(self._modules[node.value.id])
            if node.attr in values:
                return _number(values[node.attr])
        return self.generic_visit(node)


class _Dialect(ast.NodeTransformer):
    """Mends what `ast.unparse` would write in a way that MicroPython takes differently."""

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        """With parentheses, `a, b = (c, d)` would allocate a tuple."""
        self.generic_visit(node)
        if isinstance(node.targets[0], ast.Tuple) and isinstance(node.value, ast.Tuple):
            node.value = ast.Name(ast.unparse(node.value)[1:-1], ast.Load())
        return node

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.AST:
        """As MicroPython does it. CPython 3.12 would write quotes that it cannot parse."""
        template, arguments = "", []
        for part in node.values:
            if isinstance(part, ast.FormattedValue):
                conversion = f"!{chr(part.conversion)}" if part.conversion > 0 else ""
                layout = ":" + ast.unparse(part.format_spec)[2:-1] if part.format_spec else ""
                template += "{" + conversion + layout + "}"
                arguments.append(self.visit(part.value))
            else:
                template += ast.literal_eval(part).replace("{", "{{").replace("}", "}}")
        return ast.Call(ast.Attribute(ast.Constant(template), "format", ast.Load()), arguments, [])


def _number(value: int) -> ast.expr:
    """A negative one is written with its sign as an operator, so that it gets parentheses."""
    return ast.UnaryOp(ast.USub(), ast.Constant(-value)) if value < 0 else ast.Constant(value)


def _shorten_parameters(function: ast.FunctionDef) -> None:
    """MicroPython stores their names, in case a caller gives one by keyword."""
    parameters = function.args.args
    names = [each.arg for each in parameters if each.arg not in {"self", *_keywords()}]
    _rename([*parameters, *function.body], names, ascii_lowercase)


def _shorten_private_variables(tree: ast.Module) -> None:
    assigned = [
        target.id
        for statement in tree.body
        if isinstance(statement, ast.Assign)
        for target in statement.targets
        if isinstance(target, ast.Name)
    ]
    private = [name for name in assigned if name.startswith("_") and name.isupper()]
    _rename([tree], private, ascii_uppercase)


def _rename(scope: list[ast.AST], names: list[str], letters: str) -> None:
    """Gives each name a short one that nothing in the scope uses yet."""
    nodes = [node for part in scope for node in ast.walk(part)]
    taken = {node.id for node in nodes if isinstance(node, ast.Name)}
    taken |= {node.arg for node in nodes if isinstance(node, ast.arg)}
    free = (name for name in _short_names(letters) if name not in taken)
    new_names = dict(zip(names, free, strict=False))
    for node in nodes:
        if isinstance(node, ast.Name):
            node.id = new_names.get(node.id, node.id)
        elif isinstance(node, ast.arg):
            node.arg = new_names.get(node.arg, node.arg)
        elif isinstance(node, ast.Global | ast.Nonlocal):
            node.names = [new_names.get(name, name) for name in node.names]


def _short_names(letters: str) -> Iterator[str]:
    """The underscore keeps them apart from every name that is imported or defined."""
    for length in count(1):
        yield from (letter * length + "_" for letter in letters)


@remembered
def _keywords() -> set[str]:
    """Every name by which the firmware passes an argument."""
    return {
        node.arg
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.keyword) and node.arg
    }
