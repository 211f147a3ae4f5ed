"""What `build` accepts with no warning works, with the heap cut to the smallest release's."""

import contextlib
import io
from bisect import bisect

import pytest

from benchmarks.benches import bus
from mccsim.bench.resolve import resolve
from mccsim.boards.building import budget
from mccsim.boards.building.files import assemble
from mccsim.boards.emulator import toolchain
from mccsim.boards.emulator.filesystem import with_files
from mccsim.boards.emulator.install import formatted
from mccsim.boards.emulator.rig import SECOND, Rig
from mccsim.boards.reader import find_board
from mccsim.config.plan import Plan
from mccsim.errors import UsageError
from tests.support.interpreters import require_runtime

STARTED = "mode=remote,terminal=start"
CURVE = ("overload_curve", [9])
# A bench with a place for its size, the sizes to look among, and a change to what a unit stores.
KINDS = {
    "mcd3000": (f"mcd3000@1-{{}},{STARTED}", range(2, 100), ("par8", 25)),
    "mcd-remote": (f"mcd-remote@1-{{}},protocol=modbus,{STARTED}", range(2, 100), ("par8", 25)),
    "mm200": ("mm200@1-{}", range(2, 20), CURVE),
    "mm200 on profibus": ("mm200@1-{},protocol=profibus", range(2, 20), CURVE),
    "mm200 on devicenet": ("mm200@1-{},protocol=devicenet", range(2, 20), CURVE),
    "mns-gateway": ("mns-gateway@1,motors={}", range(1, 129), ("panel", "start_cw")),
    "fs1135": (f"fs1135@1-{{}},{STARTED}", range(1, 20), ("load", 0.9)),
    "mcontrol": ("mcontrol@3-{}", range(4, 126), ("panel", "start_cw")),
    "map": ("examples/meter.csv@1-{}", range(2, 248), ("ct_ratio", [77])),
    "map with a motor": ("examples/drive.csv@1-{}", range(2, 100), ("control_word", [1])),
}


def plan_for(spec, size):
    return Plan(resolve([bus(spec.format(size))]))


def largest(spec, sizes, board):
    def is_too_large(size):
        plan, warnings = plan_for(spec, size), io.StringIO()
        with contextlib.suppress(UsageError), contextlib.redirect_stderr(warnings):
            budget.check(plan, board, assemble(plan, board))
            return bool(warnings.getvalue())
        return True

    return sizes[bisect(sizes, False, key=is_too_large) - 1]


@pytest.mark.parametrize(("kind", "least"), [("mm200", 8), ("mns-gateway", 128), ("mcd3000", 64)])
def test_a_pico_takes_the_benches_that_the_manual_promises(kind, least):
    assert largest(*KINDS[kind][:2], find_board("pico")) >= least


def test_a_relay_takes_at_most_105_kb(rig):
    rig.boot(plan_for("mm200@{}", 5).buses)
    assert rig.board.chip.heap_kb - rig.request("info")["heap_free"] / 1024 <= 105


@pytest.mark.parametrize("kind", KINDS)
def test_the_largest_bench_takes_faults_saves_and_resets(kind):
    require_runtime("rp2040")
    spec, sizes, (signal, value) = KINDS[kind]
    with Rig("pico-can" if "devicenet" in kind else "pico") as rig:
        plan = plan_for(spec, largest(spec, sizes, rig.board))
        rig.boot(plan.buses)
        units = [unit["name"] for unit in rig.request("list")]

        def use_as_a_test_would():
            rig.request("record", unit=units[0], value=True)
            rig.request("fault", unit=units[0], kind="silent")
            if kind != "map":
                rig.request("fault", unit=units[0], kind="imbalance", value=5, seconds=1)
            rig.request("record", unit=units[0])

        as_built = rig.request("info")["heap_free"]
        for unit in units[-8:]:
            rig.request("set", unit=unit, signal=signal, value=value)
        rig.wait(SECOND)
        use_as_a_test_would()
        rig.request("save")
        info = rig.request("info")
        used = 1024 * rig.board.chip.heap_kb - info["heap_free"]
        estimate = budget.estimate(plan, rig.board, assemble(plan, rig.board)).total()
        assert info["warnings"] == []
        assert 0.99 <= estimate / used <= 1.12
        rig.request("reset")
        assert rig.request("fault", unit=units[0]) == []
        # Only the names of the faults' code stay, and MicroPython may have doubled their table.
        assert as_built - rig.request("info")["heap_free"] < 7000
        use_as_a_test_would()


def test_a_build_from_source_is_reckoned_higher(rig):
    plan = plan_for("mcd3000@{}", 1)
    files = assemble(plan, rig.board, source=True)
    rig.power_on(with_files(formatted(rig, toolchain.read_image(None)), files | {"main.py": b""}))
    rig.interrupt()
    at_prompt = int(rig.execute("import gc; gc.collect(); print(gc.mem_free())"))
    rig.buses = plan.buses
    rig.reboot(flash=with_files(rig.power_off(), {"main.py": files["main.py"]}))
    rig.request("record", unit=1, value=True)
    rig.request("fault", unit=1, kind="silent")
    used = at_prompt - rig.request("info")["heap_free"]
    assert 0.99 <= budget.estimate(plan, rig.board, files).total() / used <= 1.12
