"""Everything that goes on a board, by its path there."""

import json
import tempfile
from pathlib import Path

from mccfw.ports.board import DIRECTORY
from mccfw.runtime.board import IMPORTS, STATE
from mccsim.bench.compiler import compile_bench
from mccsim.boards.building import modules
from mccsim.boards.building.fitting import board_config, port_config, ports_of
from mccsim.boards.building.wifi import Wifi
from mccsim.boards.chips import CIRCUITPYTHON, MICROPYTHON
from mccsim.boards.model import Board
from mccsim.config.plan import Plan

Files = dict[str, bytes]

OUR_FOLDER = "mccfw"
SECRETS = f"{DIRECTORY}/wifi.json"
FALLBACK = f"{OUR_FOLDER}/source"  # main_circuitpython.py turns to it
_OUR_MARK = b'"""mccsim: '


def main_file(board: Board) -> str:
    return "code.py" if board.python == CIRCUITPYTHON else "main.py"


def is_our_main(beginning: bytes) -> bool:
    """One that a power cut has left empty, or nearly, counts too."""
    return _OUR_MARK.startswith(beginning[: len(_OUR_MARK)])


def assemble(plan: Plan, board: Board, wifi: Wifi | None = None, source: bool = False) -> Files:
    """`plan` has been fitted to the board. The main file comes last."""
    if board.python == CIRCUITPYTHON and not source:
        names = modules.needed(plan, board, [modules.PLAIN])
        code = modules.compiled_for_circuitpython(names, board.chip.architecture)
        for path, text in modules.source_for_circuitpython(names).items():
            code[f"{FALLBACK}/{path}"] = text
    elif board.python != MICROPYTHON:
        code = modules.as_source(modules.needed(plan, board, [modules.PLAIN]))
    elif source:
        code = modules.as_source(modules.needed(plan, board, [modules.NATIVE, modules.PLAIN]))
    else:
        names = modules.needed(plan, board, [modules.NATIVE])
        code = modules.compiled(names, board.chip.architecture)
    main = modules.source_of(modules.main_module(board)).read_bytes()
    return code | _bench(plan, board, wifi) | {main_file(board): main}


def _bench(plan: Plan, board: Board, wifi: Wifi | None) -> Files:
    ports = [port_config(board, port) for port in ports_of(plan, board)]
    with tempfile.TemporaryDirectory() as scratch:
        compile_bench(plan, ports, Path(scratch), STATE)
        files = {f"{DIRECTORY}/{p.name}": p.read_bytes() for p in sorted(Path(scratch).iterdir())}
    files[IMPORTS] = "\n".join(modules.import_order(plan, board)).encode()
    files[f"{DIRECTORY}/board.json"] = _json(board_config(board, plan))
    if wifi and any(bus.modbus_tcp for bus in plan.buses):
        files[SECRETS] = _json([wifi.ssid, wifi.password])
    return files


def _json(content: object) -> bytes:
    return json.dumps(content, ensure_ascii=False).encode()
