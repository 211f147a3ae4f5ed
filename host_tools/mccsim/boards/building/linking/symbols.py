"""Resolves each global name in a module to the module that defines it.

In a resolved tree, the firmware's own globals read `mccfw.line:Line`, and the names in a class's
body read `.baud`. Locals, built-ins and what is imported from elsewhere stay as they are.
"""

import ast
import builtins
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

from mccsim.boards.building.shrinking import shrunk
from mccsim.boards.building.sources import is_module
from mccsim.errors import MccsimError

Function = ast.FunctionDef | ast.Lambda
Comprehension = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp

OVERLAY = "mccfw.construction"

_KERNELS = "mccfw.kernels"  # Only a board knows which of their forms it can load.


class LinkError(MccsimError):
    """The firmware does something that would not work once it is linked."""


def is_linked(module: str) -> bool:
    """Whether it goes into the parts. The rest of the firmware is imported as usual."""
    return is_module(module) and module != "mccfw" and not module.startswith((_KERNELS, OVERLAY))


def is_symbol(name: str) -> bool:
    return ":" in name


def is_member(name: str) -> bool:
    return name.startswith(".")


def module_of(symbol: str) -> str:
    return symbol.partition(":")[0]


def nodes_of(trees: Iterable[ast.AST]) -> Iterator[ast.AST]:
    return (node for tree in trees for node in ast.walk(tree))


def names_used(trees: Iterable[ast.AST]) -> Iterator[str]:
    """Each mention of a symbol, a member or any other name, but for definitions."""
    for node in nodes_of(trees):
        match node:
            case ast.Name(name, ast.Load()) | ast.AugAssign(ast.Name(name)):
                yield name
            case ast.Attribute(attr=name):
                yield "." + name
            case ast.alias(name) if is_symbol(name):
                yield name


def symbols_defined(body: list[ast.stmt]) -> list[str]:
    return list(filter(is_symbol, _bound(body)))


def symbols_imported(statement: ast.stmt) -> list[str]:
    aliases = statement.names if isinstance(statement, ast.ImportFrom) else ()
    return [alias.name for alias in aliases if is_symbol(alias.name)]


def resolved_script(source: str) -> list[ast.stmt]:
    """The statements of code that is run and not linked. Only its imports get symbols."""
    body = ast.parse(source).body
    for node in nodes_of(body):
        if isinstance(node, ast.ImportFrom) and is_linked(node.module or ""):
            _import_symbols(node)
    return body


def resolved(module: str) -> list[ast.stmt]:
    """Its statements, without its imports of other linked modules, and without annotations."""
    return _Resolver(module, _globals(module)).visit(ast.parse(shrunk(module))).body


@cache
def symbol_for(module: str, name: str) -> str:
    """What `from module import name` gives: a symbol, or the name of a module."""
    if is_module(f"{module}.{name}"):
        return f"{module}.{name}"
    if name not in _globals(module):
        raise LinkError(f"{module} does not define {name}")
    return _globals(module)[name]


def local_names(function: Function) -> set[str]:
    body = function.body if isinstance(function.body, list) else [function.body]
    names = {node.arg for node in ast.walk(function.args) if isinstance(node, ast.arg)}
    names.update(_bound(body))
    for node in _in_scope(body):
        match node:
            case (
                ast.ExceptHandler(name=str(name)) | ast.alias(name, None) | ast.alias(_, str(name))
            ):
                names.add(name)
            case ast.Global():
                raise LinkError("a function must not rebind a global, which other parts copy")
    return names


@cache
def _globals(module: str) -> dict[str, str]:
    body = ast.parse(shrunk(module)).body
    found = {name: f"{module}:{name}" for name in _bound(body)}
    for node in _in_scope(body):
        if isinstance(node, ast.ImportFrom) and is_linked(node.module or ""):
            own = (alias for alias in node.names if not hasattr(builtins, alias.name))
            found |= {a.asname or a.name: symbol_for(str(node.module), a.name) for a in own}
    # Each part binds the built-ins itself.
    return {name: symbol for name, symbol in found.items() if not hasattr(builtins, name)}


def _import_symbols(node: ast.ImportFrom) -> None:
    for alias in node.names:
        alias.asname = alias.asname or alias.name
        alias.name = symbol_for(str(node.module), alias.name)
        if not is_symbol(alias.name):
            raise LinkError(f"here, import names from {alias.name}, and not the module itself")


def _bound(body: Iterable[ast.AST]) -> Iterator[str]:
    """The names that assignments and definitions give in its own scope."""
    for node in _in_scope(body):
        match node:
            case ast.Name(name, ast.Store()) | ast.FunctionDef(name) | ast.ClassDef(name):
                yield name


def _in_scope(nodes: Iterable[ast.AST]) -> Iterator[ast.AST]:
    """The nodes and all within them, but for the insides of nested scopes."""
    for node in nodes:
        yield node
        if not isinstance(node, Function | Comprehension | ast.ClassDef):
            yield from _in_scope(ast.iter_child_nodes(node))


class _Resolver(ast.NodeTransformer):
    def __init__(self, module: str, known: dict[str, str]) -> None:
        self._module = module
        self._globals = known
        self._locals: set[str] = set()  # of all the enclosing functions
        self._members: set[str] | None = None  # so far, while directly within a class

    def visit(self, node: ast.AST) -> Any:  # noqa: ANN401
        is_comprehension = isinstance(node, Comprehension)
        return self._visit_comprehension(node) if is_comprehension else super().visit(node)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        node.id = self._resolve(node.id, stores=isinstance(node.ctx, ast.Store))
        if is_linked(node.id):
            raise LinkError(f"{self._module} uses {node.id} as a value; import names from it")
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        origin = isinstance(node.value, ast.Name) and self._resolve(node.value.id, stores=False)
        if not origin or not is_linked(origin):
            return self.generic_visit(node)
        if not isinstance(node.ctx, ast.Load):
            raise LinkError(f"{self._module} must not rebind {origin}.{node.attr}")
        return ast.Name(symbol_for(origin, node.attr), ast.Load())

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST:
        """One inside a function stays, with symbols for its names."""
        if not is_linked(node.module or ""):
            return node
        if not self._locals:
            return ast.Pass()
        _import_symbols(node)
        return node

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        node.value = self.visit(node.value)  # First, since a class may copy a global of that name.
        node.targets = [self.visit(target) for target in node.targets]
        return node

    def visit_Expr(self, node: ast.Expr) -> ast.AST:
        is_docstring = isinstance(node.value, ast.Constant)
        return ast.Pass() if is_docstring else self.generic_visit(node)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST:
        return self.visit(ast.Assign([node.target], node.value)) if node.value else ast.Pass()

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        if not any(ast.unparse(each).endswith(".viper") for each in node.decorator_list):
            node.returns = None
            for argument in ast.walk(node.args):
                if isinstance(argument, ast.arg):
                    argument.annotation = None
        node.decorator_list = [self.visit(each) for each in node.decorator_list]
        node.args = self.visit(node.args)
        node.body = self._within(local_names(node), node.body)
        node.name = self._resolve(node.name, stores=True)
        return node

    def visit_Lambda(self, node: ast.Lambda) -> ast.AST:
        node.args = self.visit(node.args)
        (node.body,) = self._within(local_names(node), [node.body])
        return node

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        node.bases = [self.visit(base) for base in node.bases]
        outer, self._members = self._members, set()
        node.body = [self.visit(statement) for statement in node.body]
        self._members = outer
        node.name = self._resolve(node.name, stores=True)
        return node

    def _visit_comprehension(self, node: Comprehension) -> ast.AST:
        """Only what its first loop runs over is evaluated in the scope around it."""
        first = node.generators[0]
        source, first.iter = self.visit(first.iter), ast.Constant(None)
        targets = ast.walk(ast.Tuple([loop.target for loop in node.generators]))
        outer = self._locals, self._members
        self._locals = self._locals | {each.id for each in targets if isinstance(each, ast.Name)}
        self._members = None
        self.generic_visit(node)
        self._locals, self._members = outer
        first.iter = source
        return node

    def _within(self, names: set[str], body: list) -> list:
        outer = self._locals, self._members
        self._locals, self._members = self._locals | names, None
        body = [self.visit(node) for node in body]
        self._locals, self._members = outer
        return body

    def _resolve(self, name: str, stores: bool) -> str:
        if self._members is not None and (stores or name in self._members):
            self._members.add(name)
            return "." + name
        return name if name in self._locals else self._globals.get(name, name)
