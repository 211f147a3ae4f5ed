"""Everything that goes on a board, by its path there."""

import json
import tempfile
from pathlib import Path

from mccfw.ports.board import DIRECTORY
from mccfw.runtime.board import IMPORTS, STATE
from mccsim.bench.compiler import compile_bench
from mccsim.boards.building import compiling, linked, modules
from mccsim.boards.building.fitting import board_config, port_config, ports_of
from mccsim.boards.building.linking.program import Program
from mccsim.boards.building.sources import source_of
from mccsim.boards.building.wifi import Wifi
from mccsim.boards.chips import BLINKA, CIRCUITPYTHON, MICROPYTHON
from mccsim.boards.model import Board
from mccsim.config.plan import Plan

Files = dict[str, bytes]

OUR_FOLDER = "mccfw"
SECRETS = f"{DIRECTORY}/wifi.json"
_OUR_MARK = b'"""mccsim: '


def main_file(board: Board) -> str:
    return "code.py" if board.python == CIRCUITPYTHON else "main.py"


def is_our_main(beginning: bytes) -> bool:
    """One that a power cut has left empty, or nearly, counts too."""
    return _OUR_MARK.startswith(beginning[: len(_OUR_MARK)])


def assemble(plan: Plan, board: Board, wifi: Wifi | None = None, source: bool = False) -> Files:
    """`plan` has been fitted to the board. The main file comes last."""
    bench, main = _bench(plan, board), source_of(modules.main_module(board)).read_bytes()
    if source or board.python == BLINKA:
        kernels = (
            [modules.NATIVE, modules.PLAIN] if board.python == MICROPYTHON else [modules.PLAIN]
        )
        files = compiling.as_source(modules.needed(plan, board, kernels)) | bench
    else:
        program = linked.program_for(plan, board, bench)
        files = linked.firmware(plan, board, program) | linked.bench_for(program, bench)
        main = program.script(main.decode()).encode()
    if wifi and plan.serves_modbus_tcp():
        files[SECRETS] = _json([wifi.ssid, wifi.password])
    return files | {main_file(board): main}


def linked_program(plan: Plan, board: Board) -> Program:
    """What `assemble` has linked. Code that is typed at the board's prompt needs its names."""
    return linked.program_for(plan, board, _bench(plan, board))


def _bench(plan: Plan, board: Board) -> Files:
    ports = [port_config(board, port) for port in ports_of(plan, board)]
    with tempfile.TemporaryDirectory() as scratch:
        compile_bench(plan, ports, Path(scratch), STATE)
        files = {f"{DIRECTORY}/{p.name}": p.read_bytes() for p in sorted(Path(scratch).iterdir())}
    files[IMPORTS] = "\n".join(modules.import_order(plan, board)).encode()
    files[f"{DIRECTORY}/board.json"] = _json(board_config(board, plan))
    return files


def _json(content: object) -> bytes:
    return json.dumps(content, ensure_ascii=False).encode()
