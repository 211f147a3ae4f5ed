"""Chooses short names. Each costs heap only once, so they are shared wherever that is safe."""

import ast
import keyword
import re
from collections import Counter
from collections.abc import Iterable
from functools import cache
from itertools import product
from pathlib import Path
from string import ascii_letters

from mccsim.boards.building.linking.symbols import (
    LinkError,
    is_member,
    is_symbol,
    names_used,
    nodes_of,
    symbols_defined,
)

FOREIGN_NAMES = Path(__file__).with_name("foreign_names.txt")

_SHORT_NAMES = [
    name
    for name in (*ascii_letters, *map("".join, product(ascii_letters, repeat=2)))
    if not keyword.iskeyword(name)
]


@cache
def foreign_names() -> frozenset[str]:
    """The firmware's attributes that some object of MicroPython's or CircuitPython's has too."""
    return frozenset(re.sub("#.*", "", FOREIGN_NAMES.read_text("utf-8")).split())


def looked_up(statements: list[ast.stmt], words: Iterable[str]) -> set[str]:
    """The attributes that `getattr` and its like may be asked for, which keep their names.

    Those are the strings and keywords in the code, the `words` in its files, and every attribute
    that begins with a string such as "current_".
    """
    texts, attributes = set(words), set()
    for node in nodes_of(statements):
        match node:
            case ast.Constant(str(text)) | ast.keyword(str(text)):
                texts.add(text)
            case ast.Attribute(attr=name):
                attributes.add(name)
            case ast.Name(name) | ast.FunctionDef(name) if is_member(name):
                attributes.add(name[1:])
    stems = tuple(m[0] for text in texts if (m := re.match(r"[a-z]\w*_(?=$|\{)", text)))
    return {name for name in attributes if name in texts or name.startswith(stems)}


def plain_names(statements: list[ast.stmt]) -> set[str]:
    """All that is not a symbol, and so could be mistaken for a short name."""
    names = set()
    for node in nodes_of(statements):
        match node:
            case ast.Name(name) | ast.arg(name) | ast.Attribute(attr=name):
                names.add(name.removeprefix("."))
            case ast.alias(name, asname):
                names.add(asname or name)
    return names


def attribute_names(parts: list[list[ast.stmt]], kept: set[str], taken: set[str]) -> dict[str, str]:
    """A short name for each attribute that a class defines, unless it is `kept`.

    Attributes that no object has together can share one.
    """
    statements = [statement for part in parts for statement in part]
    by_class = _attributes_by_class(statements)
    own = {name for names in by_class for name in names if not name.endswith("__")} - kept
    # An object that is given an attribute from outside could be of any class.
    from_outside = _stored_from_outside(statements)
    together = [names | from_outside for names in by_class]
    together += map(_methods, parts)  # So a traceback's part and name tell the method.
    rivals: dict[str, set[str]] = {name: set() for name in own}
    for names in together:
        for name in names & own:
            rivals[name] |= names
    mentions = Counter(names_used(statements))
    chosen: dict[str, str] = {}
    for name in sorted(own, key=lambda name: (-mentions["." + name], name)):
        chosen[name] = _first_free(taken, {chosen[each] for each in rivals[name] & chosen.keys()})
    return chosen


def global_names(
    body: list[ast.stmt], attributes: dict[str, str], taken: set[str]
) -> dict[str, str]:
    """A short name for each symbol that a part defines or uses."""
    members = {
        attributes.get(name[1:], "") for name in map(_own_name, nodes_of(body)) if is_member(name)
    }
    # A member would hide one that a class's body uses, and pass for a function in a traceback.
    apart = {each.name for each in body if isinstance(each, ast.FunctionDef)}
    for member in (member for each in _classes(body) for member in each.body):
        is_method = isinstance(member, ast.FunctionDef)
        apart.update(names_used([member.args, *member.decorator_list] if is_method else [member]))
    symbols = [node.id for node in nodes_of(body) if isinstance(node, ast.Name)]
    chosen: dict[str, str] = {}
    for symbol in dict.fromkeys(filter(is_symbol, symbols_defined(body) + symbols)):
        in_use = set(chosen.values())
        chosen[symbol] = _first_free(taken, in_use | members if symbol in apart else in_use)
    return chosen


def _first_free(taken: set[str], in_use: set[str]) -> str:
    return next(name for name in _SHORT_NAMES if name not in in_use and name not in taken)


def _own_name(node: ast.AST) -> str:
    match node:
        case ast.Name(name) | ast.FunctionDef(name):
            return name
    return ""


def _classes(statements: list[ast.stmt]) -> list[ast.ClassDef]:
    return [node for node in nodes_of(statements) if isinstance(node, ast.ClassDef)]


def _attributes_by_class(statements: list[ast.stmt]) -> list[set[str]]:
    """Each with those that it inherits."""
    classes = _classes(statements)
    by_symbol = {each.name: each for each in classes}

    @cache
    def attributes(of: ast.ClassDef) -> set[str]:
        names = set()
        for node in ast.walk(of):
            match node:
                case ast.Attribute(ast.Name("self"), name, ast.Store()):
                    names.add(name)
                case ast.Name(name) | ast.FunctionDef(name) if is_member(name):
                    names.add(name[1:])
        for base in map(ast.unparse, of.bases):
            if base in by_symbol:
                names |= attributes(by_symbol[base])
            elif is_symbol(base):
                raise LinkError(f"the base of {of.name} has to be a class's own name, not {base}")
        return names

    return list(map(attributes, classes))


def _stored_from_outside(statements: list[ast.stmt]) -> set[str]:
    stores = (
        n
        for n in nodes_of(statements)
        if isinstance(n, ast.Attribute) and isinstance(n.ctx, ast.Store)
    )
    return {store.attr for store in stores if _own_name(store.value) != "self"}


def _methods(statements: list[ast.stmt]) -> set[str]:
    members = (member for each in _classes(statements) for member in each.body)
    return {member.name[1:] for member in members if isinstance(member, ast.FunctionDef)}
