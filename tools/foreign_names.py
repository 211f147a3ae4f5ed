"""Lists the firmware's attributes that the boards' own objects have too: `make foreign-names`.

The linker must not shorten those. They come from the stubs that `make lint` installs, which runs
this with `--check`.
"""

import ast
import re
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path

from mccsim.boards.building.linking.naming import FOREIGN_NAMES
from mccsim.boards.building.sources import PACKAGE

STUBS = Path(__file__).parents[1] / ".venv" / "stubs"

_HEADING = "# Written by `make foreign-names`. The linker does not shorten these attributes.\n"
_ALWAYS_THERE = {"builtins", "_mpy_shed"}  # The second has the bases of MicroPython's files.
_NOT_IN_THE_STUBS = {"registers", "ctrl", "channel", "_machine", "_mpy"}  # DMA's, and `sys`'s
_DECLARATION = re.compile(r"(?m)^ *(?:def|class) (\w+)|^ *(\w+) *[:=].*[^,\n]$")
_ONLY_FOR_TYPES = {"typing", "types", "collections"}


def _declared(tree: ast.AST) -> Iterator[str]:
    """The attributes of its classes, and of the module itself."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield node.attr
        for member in node.body if isinstance(node, ast.ClassDef | ast.Module | ast.If) else ():
            match member:
                case ast.FunctionDef(name) | ast.ClassDef(name) | ast.AnnAssign(ast.Name(name)):
                    yield name
                case ast.Assign(targets):
                    names = ast.walk(ast.Tuple(targets))
                    yield from (each.id for each in names if isinstance(each, ast.Name))


def _declared_in_stub(stub: Path) -> set[str]:
    """The stubs have syntax that is too new for Python 3.11 to parse."""
    text = re.sub(r'(?s)""".*?"""', "", stub.read_text("utf-8"))
    return {"".join(names) for names in _DECLARATION.findall(text)}


def _imported(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield (node.module or "").partition(".")[0]


def _module_of(stub: Path) -> str:
    _port, *parts = (part for part in stub.relative_to(STUBS).parts if part != "stdlib")
    return parts[0].removesuffix(".pyi").removesuffix("-stubs")


def listing() -> str:
    firmware = [ast.parse(path.read_bytes()) for path in PACKAGE.rglob("*.py")]
    kernels = [ast.parse(path.read_bytes()) for path in PACKAGE.glob("kernels/*.py")]
    modules = {name for tree in firmware for name in _imported(tree)} | _ALWAYS_THERE
    stubs = [p for p in STUBS.rglob("*.pyi") if _module_of(p) in modules - _ONLY_FOR_TYPES]
    if not stubs:
        sys.exit(f"there are no stubs in {STUBS}; `make lint` installs them")
    theirs = {name for tree in kernels for name in _declared(tree)} | _NOT_IN_THE_STUBS
    theirs.update(*map(_declared_in_stub, stubs))
    classes = [n for tree in firmware for n in ast.walk(tree) if isinstance(n, ast.ClassDef)]
    ours = {name for each in classes for name in _declared(each) if not name.endswith("__")}
    return _HEADING + textwrap.fill(" ".join(sorted(ours & theirs)), 100) + "\n"


if __name__ == "__main__":
    if sys.argv[1:] != ["--check"]:
        FOREIGN_NAMES.write_text(listing(), "utf-8")
    elif FOREIGN_NAMES.read_text("utf-8") != listing():
        sys.exit(f"{FOREIGN_NAMES.name} is out of date; run `make foreign-names`")
