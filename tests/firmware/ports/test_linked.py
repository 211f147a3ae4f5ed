"""The linked firmware does what its source does. Both run on the pretend ESP32, in virtual time."""

import builtins
import symtable

import pytest

from benchmarks.benches import bus
from mccsim.bench.resolve import resolve
from mccsim.boards.building import compiling, files
from mccsim.boards.reader import find_board
from mccsim.config.plan import Plan
from tests.support.esp32 import Esp32
from tests.support.frames import address, code, rtu
from tests.support.interpreters import require_runtime

READS = [rtu(f"05 {function:02} 0000 0002") for function in (1, 2, 3, 4)]
WRITES = [rtu("05 06 0001 0001"), rtu("05 10 0000 0001 02 0001"), rtu("05 05 0004 FF00")]
MODBUS = [*READS, *WRITES, rtu("05 07"), rtu("05 08 0000 0000")]
MCD = [address(5), *map(code, ("B10", "C22", "D10", "B12"))]
PROFIBUS = [
    bytes.fromhex(text) for text in ("10 05 02 49 50 16", "68 05 05 68 85 82 6D 3C 3E EE 16")
]
BENCHES = {
    "mcd3000@5": MCD,
    "mcd-remote@5,protocol=modbus": MODBUS,
    "mm200@5": MODBUS,
    "mm200@5,protocol=profibus": PROFIBUS,
    "mns-gateway@5,motors=2": MODBUS,
    "fs1135@5,starters=2": PROFIBUS,
    "mcontrol@5": PROFIBUS,
    "examples/meter.csv@5": MODBUS,
    "examples/drive.csv@5": MODBUS,
}
VALUES = ("start", "start_a", "start_cw", "remote", "on", 2, "b", "off", "reset")
FAULTS = ("silent", "bad-crc", "truncate", "noise", "delay", "reboot", "stall", "nothing")
VIPER = {"ptr8", "ptr16", "ptr32", "uint"}


def write(folder, contents):
    for path, data in contents.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(data)
    return folder


def as_linked_source(plan, board):
    """The unix port cannot load an ESP32's machine code, so it gets what mpy-cross would."""
    linked = {p: data for p, data in files.assemble(plan, board).items() if not p.endswith(".mpy")}
    source = files.assemble(plan, board, source=True)
    kernels = {p: data for p, data in source.items() if p.startswith(("mccfw/kernels", "mccfw/__"))}
    parts = files.linked_program(plan, board).parts.items()
    texts = {compiling.path_on_board(name, ".py"): text.encode() for name, text in parts}
    return kernels | {"mccfw/compat.py": source["mccfw/compat.py"]} | texts | linked


def answers(folder, frames):
    """Every answer to a user who tries everything."""
    with Esp32(folder) as chip:

        def ask(op, **fields):
            try:
                return chip.request(op, **fields)
            except ValueError as error:
                return str(error)

        def look():
            yield [chip.heard(frame) for frame in frames]
            yield ask("survey", unit=5, signals=signals[:20])
            yield {name: ask("get", unit=5, signal=name) for name in signals}

        chip.run(100_000)
        signals = [name for name in ask("list", unit=5) if not name.startswith("motor2")][:80]
        yield from look()
        yield ask("record", unit=5, value=True)
        for value in VALUES:
            yield [ask("set", unit=5, signal=name, value=value) for name in signals]
            yield ask("advance", seconds=20)
        yield from look()
        for kind in FAULTS:
            yield ask("fault", unit=5, kind=kind, seconds=1), chip.heard(*frames[:2])
        yield ask("power", unit=5, value="cycle"), ask("save"), ask("reset")
        yield from look()
        yield ask("fault", unit=5, kind="silent", count=1), ask("info")["warnings"]


@pytest.mark.parametrize("spec", BENCHES)
def test_every_answer_is_the_same(spec, tmp_path):
    require_runtime("micropython")
    plan, board = Plan(resolve([bus(spec)])), find_board("esp32-devkit")
    source = write(tmp_path / "source", files.assemble(plan, board, source=True))
    expected = list(answers(source, BENCHES[spec]))
    assert any(expected[0]), "the device does not answer"
    assert (
        list(answers(write(tmp_path / "linked", as_linked_source(plan, board)), BENCHES[spec]))
        == expected
    )


@pytest.mark.parametrize(
    ("board", "buses"),
    [
        ("pico-can", [bus("mm200@5,protocol=devicenet"), bus("mcd3000", echo=True)]),
        ("pico-w", [bus("examples/drive.csv@1", "mns-gateway@2", modbus_tcp="0.0.0.0:502")]),
        ("pico-circuitpython", [bus("mcontrol@3", "fs1135@4")]),
    ],
)
def test_each_part_has_every_global_that_it_uses(board, buses):
    def tables(table):
        return [table, *(each for child in table.get_children() for each in tables(child))]

    program = files.linked_program(Plan(resolve(buses)), find_board(board))
    for part, text in program.parts.items():
        top = symtable.symtable(text, part, "exec")
        programs = [line for line in text.split("\n\n") if "asm_pio" in line]
        defined = {s.get_name() for s in top.get_symbols() if s.is_assigned() or s.is_imported()}
        used = {s.get_name() for t in tables(top) for s in t.get_symbols() if s.is_global()}
        missing = used - defined - VIPER - set(dir(builtins))
        assert [name for name in missing if name not in "".join(programs)] == [], part
