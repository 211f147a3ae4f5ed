"""Gives the private functions of every module the same few names, for CircuitPython.

Its table of names holds 1270, and then needs 9 KB more in one piece. An MM200 with its faults and
the record comes close to that. No message shows a function's name there, as one does on
MicroPython.
"""

import ast
from functools import cache

from mccsim.boards.building.shrinking import as_source, shrunk


@cache
def with_fewer_names(module: str) -> str:
    """The module's source as CircuitPython gets it."""
    tree = ast.parse(shrunk(module))
    private = [n for n in tree.body if isinstance(n, ast.FunctionDef) and n.name.startswith("_")]
    new_names = {function.name: f"_{number}" for number, function in enumerate(private)}
    for function in private:
        function.name = new_names[function.name]
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = new_names.get(node.id, node.id)
    return as_source(tree)
