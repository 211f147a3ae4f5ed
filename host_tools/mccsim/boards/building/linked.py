"""A bench's firmware as a board gets it: linked, and with the bench's files to match."""

import json
import re
from functools import cache

from mccfw.ports.board import DIRECTORY, FUNCTIONS
from mccfw.runtime.board import IMPORTS
from mccfw.runtime.factory import ON_DEMAND
from mccsim.boards.building import compiling, modules
from mccsim.boards.building.linking.program import Layout, Program, link
from mccsim.boards.building.linking.symbols import OVERLAY, is_linked
from mccsim.boards.building.memo import remembered
from mccsim.boards.building.shrinking import shrunk
from mccsim.boards.building.sources import PACKAGE
from mccsim.boards.chips import CIRCUITPYTHON
from mccsim.boards.model import Board
from mccsim.config.plan import Plan

FALLBACK = "mccfw/source"  # main_circuitpython.py turns to it.
OVERLAY_FILE = compiling.path_on_board(OVERLAY, ".mpy")

_BENCH = f"{DIRECTORY}/bench.json"
# Each of these is loaded by itself, when it is first needed. What remains is loaded together: the
# faults, the record and scenarios.
_LOADED_ALONE = ("mccfw.runtime.board.failure", "mccfw.runtime.survey")
# The size of a part. Larger parts share more of their tables, but their code grows, since only 128
# names can be numbered in one byte. This size takes the least heap.
_PART_TERMS = 2300
_CIRCUITPYTHON_PART_TERMS = 1100  # It may have to compile a part in its own heap.

_link = remembered(link)


def program_for(plan: Plan, board: Board, bench_files: dict[str, bytes]) -> Program:
    main = modules.main_module(board)
    waiting = set(filter(is_linked, modules.needed(plan, board, [_kernels_of(board)])))

    def stage(roots: list[str]) -> tuple[str, ...]:
        loaded = tuple(name for name in modules.in_order(roots) if name in waiting)
        waiting.difference_update(loaded)
        return loaded

    at_start = stage([main]), stage(modules.import_order(plan, board))
    on_demand = (*(stage([name]) for name in _LOADED_ALONE), stage(sorted(waiting)))
    size = _CIRCUITPYTHON_PART_TERMS if board.python == CIRCUITPYTHON else _PART_TERMS
    named = frozenset(modules.named_by_bench(plan))
    return _link(Layout(main, at_start, on_demand, named, _words_in(bench_files), size))


def firmware(plan: Plan, board: Board, program: Program) -> dict[str, bytes]:
    """The parts, and the modules that are not linked, by their paths on the board."""
    kernels = _kernels_of(board)
    wanted = modules.closure([kernels, modules.VIPER_CRC, *program.imports])
    others = sorted(name for name in modules.needed(plan, board, [kernels]) if name in wanted)
    sources = {name: shrunk(name) for name in others if not is_linked(name)} | program.parts
    if board.python != CIRCUITPYTHON:
        return compiling.for_micropython(sources, board.chip.architecture)
    files = compiling.for_circuitpython(sources, board.chip.architecture)
    for name, text in sources.items():
        files[f"{FALLBACK}/{compiling.path_on_board(name, '.py')}"] = text.encode()
    return files


def is_always_loaded(path: str) -> bool:
    """Whether it is a compiled file that stays in the heap from the start."""
    module = path.removesuffix(".mpy").replace("/", ".")
    return path.endswith(".mpy") and not module.startswith((ON_DEMAND, OVERLAY))


def bench_for(program: Program, bench_files: dict[str, bytes]) -> dict[str, bytes]:
    """The bench's files, with parts named in the place of modules."""
    config = json.loads(bench_files[_BENCH])
    for bus in config["buses"]:
        for entry in (bus, *bus["groups"]):
            entry["module"] = program.homes[entry["module"]]
    imports = [program.homes.get(name, name) for name in bench_files[IMPORTS].decode().split()]
    functions = [f"{part} {name} {real}\n" for (part, name), real in program.functions.items()]
    return bench_files | {
        _BENCH: json.dumps(config, ensure_ascii=False, separators=(",", ":")).encode(),
        IMPORTS: "\n".join(part for part in program.parts if part in imports).encode(),
        FUNCTIONS: "".join(functions).encode(),
    }


def _kernels_of(board: Board) -> str:
    return modules.PLAIN if board.python == CIRCUITPYTHON else modules.NATIVE


def _words_in(bench_files: dict[str, bytes]) -> frozenset[str]:
    """Only those that could matter, so that benches of the same kinds share one program."""
    texts = (data.decode() for path, data in bench_files.items() if path.endswith(".json"))
    words = {word for text in texts for word in re.findall(r"[A-Za-z_]\w*", text)}
    return frozenset(word for word in words if len(word) <= 2 or word in _firmware_words())


@cache
def _firmware_words() -> set[str]:
    texts = (path.read_text("utf-8") for path in PACKAGE.rglob("*.py"))
    return {word for text in texts for word in re.findall(r"\w+", text)}
