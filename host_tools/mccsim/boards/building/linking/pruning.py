"""Leaves out the functions, classes, methods and tables that nothing in a program refers to."""

import ast
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from mccsim.boards.building.linking.symbols import (
    is_member,
    module_of,
    names_used,
    nodes_of,
    symbols_imported,
)

Modules = dict[str, list[ast.stmt]]


@dataclass
class _Definition:
    """A statement that is kept once each of the names in `needs` is in use."""

    statement: ast.stmt
    needs: set[str]
    uses: set[str]


def prune(modules: Modules, roots: Iterable[str]) -> None:
    """`roots` are the symbols and the members that are used from outside, or by their names.

    A method is kept if its class is, and if any object's attribute of that name is used.
    """
    waiting = [each for body in modules.values() for each in _definitions(body)]
    used = set(roots)
    while ready := [each for each in waiting if each.needs <= used]:
        waiting = [each for each in waiting if not each.needs <= used]
        used.update(*(each.uses for each in ready))
    dropped = {id(each.statement) for each in waiting}
    for body in modules.values():
        for block in [body, *(each.body for each in body if isinstance(each, ast.ClassDef))]:
            block[:] = [each for each in block if id(each) not in dropped] or [ast.Pass()]


def cut_absent_imports(modules: Modules) -> None:
    """A function that imports a module for which this bench has no use never gets that far."""
    for node in [node for body in modules.values() for node in nodes_of(body)]:
        for block in (getattr(node, "body", None), getattr(node, "orelse", None)):
            if isinstance(block, list):
                _cut_block(block, modules)


def _cut_block(block: list[ast.stmt], modules: Modules) -> None:
    for at, statement in enumerate(block):
        if any(module_of(symbol) not in modules for symbol in symbols_imported(statement)):
            block[at:] = [ast.Raise(ast.Name("ImportError", ast.Load()))]
            return


def _definitions(body: list[ast.stmt]) -> Iterator[_Definition]:
    for statement in body:
        if not isinstance(statement, ast.ClassDef):
            yield _Definition(statement, _defined(statement), set(names_used([statement])))
            continue
        yield _Definition(statement, {statement.name}, set(names_used(statement.bases)))
        for member in statement.body:
            needs = {statement.name, *_defined(member)}
            yield _Definition(member, needs, set(names_used([member])))


def _defined(statement: ast.stmt) -> set[str]:
    """The name that it defines, if it does nothing else. Any other statement is always kept."""
    match statement:
        case ast.FunctionDef(name) | ast.Assign([ast.Name(name)]):
            is_special = is_member(name) and name.endswith("__")
            return set() if is_special else {name}
    return set()
