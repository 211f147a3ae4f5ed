"""Links a bench's modules into a few parts, each of which is one module on the board."""

import ast
from dataclasses import dataclass
from functools import cache
from itertools import chain

from mccfw.runtime.factory import ON_DEMAND
from mccsim.boards.building.linking import naming, overlay
from mccsim.boards.building.linking.pruning import Modules, cut_absent_imports, prune
from mccsim.boards.building.linking.symbols import (
    OVERLAY,
    is_linked,
    names_used,
    nodes_of,
    resolved,
    resolved_script,
    symbols_defined,
)
from mccsim.boards.building.linking.writing import Names, write_part, write_script
from mccsim.boards.building.shrinking import shrunk
from mccsim.boards.building.sources import is_module, source_of

_AT_START = "mccfw.part"
_ENTRY_POINTS = ("DEVICE", "BUS")  # The firmware takes these from a module that a bench names.

Stages = tuple[tuple[str, ...], ...]


@dataclass(frozen=True)
class Layout:
    """What is to be linked. In each stage, a module comes after those that it imports."""

    main: str
    at_start: Stages  # These are loaded one after the other, before the bench is built.
    on_demand: Stages
    named_by_bench: frozenset[str]
    words: frozenset[str]  # Those in the bench's files may be the names of attributes.
    most_terms: int  # in one part, as `terms_in` counts them


@dataclass(frozen=True)
class Program:
    parts: dict[str, str]  # The source of each, by its name as a module.
    homes: dict[str, str]  # The part that each of the firmware's modules is in.
    imports: frozenset[
        str
    ]  # The modules of the firmware that are not linked, and that they import.
    names: Names
    functions: dict[tuple[str, str], str]  # Their real names, by their parts and names there.

    def script(self, source: str) -> str:
        """Code that uses the firmware, such as its main file, with the parts' names for things."""
        return write_script(resolved_script(source), self.names)


def link(layout: Layout) -> Program:
    modules = {name: resolved(name) for name in chain(*layout.at_start, *layout.on_demand)}
    cut_absent_imports(modules)
    looked_up = naming.looked_up(_statements(modules), layout.words)
    main = resolved_script(source_of(layout.main).read_text("utf-8"))
    roots = {*names_used(main), *("." + name for name in looked_up)}
    exported = {f"{m}:{name}": name for m in layout.named_by_bench for name in _ENTRY_POINTS}
    prune(modules, [*exported, *roots, *("." + name for name in naming.foreign_names())])

    homes = _divide(layout.at_start, _AT_START, layout)
    loaded = set(homes.values())
    homes |= _divide(layout.on_demand, ON_DEMAND, layout)
    bodies: Modules = {part: [] for part in homes.values()}
    for module, part in homes.items():
        bodies[part] += modules[module]
    kept = looked_up | naming.foreign_names()
    taken = kept | layout.words | naming.plain_names(_statements(bodies) + main)
    attributes = naming.attribute_names(list(bodies.values()), kept, taken)
    bodies[OVERLAY] = overlay.extract(bodies, loaded, roots)

    names, in_parts = Names(attributes, {}), {}
    for part, body in bodies.items():
        in_parts[part] = naming.global_names(body, attributes, taken)
        for symbol in symbols_defined(body):
            in_parts[part][symbol] = exported.get(symbol, in_parts[part][symbol])
            names.places[symbol] = part, in_parts[part][symbol]
    functions = _functions(bodies, names)
    parts: dict[str, str] = {}
    for part, body in bodies.items():
        parts[part] = write_part(body, in_parts[part], names, earlier=parts)
    return Program(parts, homes, _other_modules(bodies), names, functions)


def _other_modules(bodies: Modules) -> frozenset[str]:
    found = set()
    for node in nodes_of(_statements(bodies)):
        if isinstance(node, ast.ImportFrom) and node.module:
            members = (f"{node.module}.{alias.name}" for alias in node.names)
            found.update(filter(is_module, [node.module, *members]) if node.names else ())
    return frozenset(name for name in found if not is_linked(name))


def _statements(modules: Modules) -> list[ast.stmt]:
    return [statement for body in modules.values() for statement in body]


@cache
def terms_in(module: str) -> int:
    """A module's size, as the number of names and numbers in its code.

    Docstrings, annotations and the length of a name do not count, so they cannot change a build.
    """
    nodes = list(ast.walk(ast.parse(shrunk(module))))
    hints = (getattr(node, field, None) for node in nodes for field in ("annotation", "returns"))
    in_hints = {node for hint in hints if hint for node in ast.walk(hint)}
    return sum(1 for node in nodes if _is_term(node) and node not in in_hints)


def _is_term(node: ast.AST) -> bool:
    if isinstance(node, ast.Constant):
        return not isinstance(node.value, str)
    return isinstance(node, ast.Name | ast.Attribute)


def _divide(stages: Stages, stem: str, layout: Layout) -> dict[str, str]:
    """A part ends with its stage, with a module that the bench names, or when it is full."""
    homes, number = {}, 0
    for stage in stages:
        size, is_closed = 0, True
        for module in stage:
            added = terms_in(module)
            if is_closed or size + added > layout.most_terms:
                number, size = number + 1, 0
            homes[module] = f"{stem}{number}"
            size, is_closed = size + added, module in layout.named_by_bench
    return homes


def _functions(bodies: Modules, names: Names) -> dict[tuple[str, str], str]:
    """Methods of one name in several classes cannot be told apart."""
    found: dict[tuple[str, str], list[str]] = {}
    for part, body in bodies.items():
        for top in body:
            if isinstance(top, ast.FunctionDef) and top.name in names.places:
                found[names.places[top.name]] = [top.name]
            elif isinstance(top, ast.ClassDef):
                for method in (each.name for each in top.body if isinstance(each, ast.FunctionDef)):
                    found.setdefault((part, names.member(method)), []).append(top.name + method)
    return {place: " or ".join(symbols).replace(":", ".") for place, symbols in found.items()}
