"""Writes a linked part as source for mpy-cross."""

import ast
import builtins
from collections import Counter
from collections.abc import Container
from dataclasses import dataclass

from mccsim.boards.building.linking.symbols import (
    LinkError,
    is_member,
    local_names,
    names_used,
    symbols_defined,
    symbols_imported,
)
from mccsim.boards.building.shrinking import as_source

_ONE_BYTE_NAMES = 120  # There are 128, but the compiler takes the first few for itself.


@dataclass(frozen=True)
class Names:
    attributes: dict[str, str]  # Those that have a short name.
    places: dict[str, tuple[str, str]]  # The part that defines each symbol, and its name there.

    def member(self, name: str) -> str:
        return self.attributes.get(name[1:], name[1:])


def write_part(
    body: list[ast.stmt], global_names: dict[str, str], names: Names, earlier: Container[str]
) -> str:
    """`earlier` are the parts from which it may import as it is loaded."""
    body = _without_needless_imports(body)
    opening: list[ast.stmt] = []
    for symbol in sorted(global_names.keys() - symbols_defined(body)):
        if names.places[symbol][0] not in earlier:
            raise LinkError(f"{symbol} is needed before its part has been loaded")
        opening.append(ast.ImportFrom("", [ast.alias(symbol, global_names[symbol])], 0))
    # A board finds a built-in only after it has searched all of a module's globals.
    for name in sorted(set(names_used(body))):
        if name.isalpha() and name.islower() and hasattr(builtins, name):
            opening += ast.parse(f"{name} = {name}").body
    tree = _Renamer(names, global_names).visit(ast.Module(opening + body, []))
    return _commonest_names_first(tree) + as_source(tree)


def write_script(body: list[ast.stmt], names: Names) -> str:
    return as_source(_Renamer(names, {}).visit(ast.Module(body, []))) + "\n"


def _without_needless_imports(body: list[ast.stmt]) -> list[ast.stmt]:
    """What a part's modules import from outside shares one set of globals, so it must agree."""
    used = set(names_used(body))
    origins: dict[str, tuple[str | None, str]] = {}
    kept = []
    for statement in body:
        if isinstance(statement, ast.Import | ast.ImportFrom):
            statement.names = [
                each for each in statement.names if (each.asname or each.name) in used
            ]
            for alias in statement.names:
                name, origin = alias.asname or alias.name, getattr(statement, "module", None)
                if origins.setdefault(name, (origin, alias.name)) != (origin, alias.name):
                    raise LinkError(f"two modules import different things as {name}")
            if not statement.names:
                continue
        kept.append(statement)
    return kept


def _commonest_names_first(tree: ast.Module) -> str:
    """A line that never runs.

    The compiler numbers names as it meets them, and a low number takes one byte instead of two.
    """
    mentions: Counter[str] = Counter()
    for function in ast.walk(tree):
        if isinstance(function, ast.FunctionDef):
            own = local_names(function)
            mentions.update(
                name.lstrip(".") for name in names_used(function.body) if name not in own
            )
            mentions.update([function.name, *(each.arg for each in function.args.args)])
    commonest = [name for name, _ in mentions.most_common(_ONE_BYTE_NAMES)]
    return f"if not __name__: {'.'.join(['__name__', *commonest])}\n"


class _Renamer(ast.NodeTransformer):
    def __init__(self, names: Names, global_names: dict[str, str]) -> None:
        self._names = names
        self._globals = global_names

    def visit_Name(self, node: ast.Name) -> ast.AST:
        node.id = self._short(node.id)
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        node.attr = self._short("." + node.attr)
        return self.generic_visit(node)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        node.name = self._short(node.name)
        return self.generic_visit(node)

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        node.name = self._short(node.name)
        return self.generic_visit(node)

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | list[ast.ImportFrom]:
        if not symbols_imported(node):
            return node
        return [self._import(alias.name, alias.asname) for alias in node.names]

    def _import(self, symbol: str, name: str | None) -> ast.ImportFrom:
        if symbol not in self._names.places:
            raise LinkError(f"{symbol} has been left out, since the bench does not use it")
        part, name_there = self._names.places[symbol]
        return ast.ImportFrom(part, [ast.alias(name_there, name)], 0)

    def _short(self, name: str) -> str:
        return self._names.member(name) if is_member(name) else self._globals.get(name, name)
