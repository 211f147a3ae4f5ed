"""The firmware under CircuitPython itself, on an emulated RP2040, in emulated time.

No package has CircuitPython, so `make test` does not collect this file. Name it:

    MCCSIM_CIRCUITPYTHON_IMAGE=circuitpython.uf2 pytest tests/circuitpython/on_the_chip.py

MCCSIM_REQUESTS makes its run of requests longer.
"""

import os
import statistics
from contextlib import contextmanager

import pytest

from benchmarks.benches import ask, bus
from mccsim.bench.resolve import resolve
from mccsim.boards.building import budget
from mccsim.boards.building.files import assemble
from mccsim.boards.emulator import circuitpython, toolchain
from mccsim.boards.emulator.install import read_stored
from mccsim.boards.emulator.rig import MS, SECOND, Rig
from mccsim.boards.reader import find_board
from mccsim.config.plan import Plan
from mccsim.control.hub import decode
from tests.firmware.ports.test_rp2_heap import KINDS, largest
from tests.support import mcd_vectors as v
from tests.support.frames import hex_, rtu

pytestmark = pytest.mark.timeout(0)

BOARD = find_board("pico-circuitpython")
REQUESTS = int(os.environ.get("MCCSIM_REQUESTS", 200))
T35 = 1.75 * MS  # above 19200 bit/s
BIT = SECOND / 115200
# A request, and how its reply begins.
POLLS = {
    "mm200@5": (rtu("05 03 0129 0001"), hex_("05 03 02")),
    "mns-gateway@1,motors=32": (rtu("01 08 0000 1234"), rtu("01 08 0000 1234")),
    "mcd3000@1-23": (v.ADDRESSES[1], b"\x06"),
    "fs1135@3": (hex_("10 03 02 49 4E 16"), hex_("10 02 03 00 05 16")),
}


@pytest.fixture(scope="module")
def image():
    return toolchain.read_image(toolchain.circuitpython_image())


def plan_for(spec, **line):
    return Plan(resolve([bus(spec, **line)]))


@contextmanager
def serving(image, plan, files=None):
    with Rig(BOARD) as rig:
        rig.flash = circuitpython.with_drive(image, files or assemble(plan, BOARD), {})
        rig.buses = plan.buses
        rig.reboot()
        yield rig


def heap_used(rig):
    return 1024 * budget.CIRCUITPYTHON_HEAP_KB - rig.request("info")["heap_free"]


def test_the_heap_is_no_less_than_the_budgets(image):
    program = b"import gc, time\ntime.sleep(1)\ngc.collect()\nprint('', gc.mem_free(), 'free')"
    with Rig(BOARD) as rig:
        rig.power_on(circuitpython.with_drive(image, {"code.py": program}, {}))
        rig.run_until(lambda: b" free" in rig.printed)
    free = int(rig.printed.partition(b" free")[0].split()[-1])
    print(f"{free} bytes free")
    assert free >= 1024 * budget.CIRCUITPYTHON_HEAP_KB


@pytest.mark.parametrize("spec", POLLS)
def test_it_boots_answers_takes_a_fault_saves_and_resets(image, spec):
    request, beginning = POLLS[spec]
    signal, value = KINDS[spec.partition("@")[0]][2]

    def answers():
        reply = rig.exchange(request, at=rig.now + 50 * MS, timeout=300 * MS)[1]
        return reply is not None and reply.data.startswith(beginning)

    with serving(image, plan_for(spec)) as rig:
        unit = rig.request("list")[0]["name"]
        print(f"{spec}: {rig.request('info')['heap_free']} bytes free")
        assert answers()
        rig.request("fault", unit=unit, kind="silent", count=1)
        assert [answers(), answers()] == [False, True]
        rig.request("set", unit=unit, signal=signal, value=value)
        rig.request("save")
        for _ in range(3):
            rig.request("reset")
        assert answers()
        info = rig.request("info")
    assert (info["warnings"], "restarts" in info) == ([], False)


@pytest.mark.parametrize(
    "kind", ["mcd3000", "mcd-remote", "mm200", "mns-gateway", "mcontrol", "map"]
)
def test_the_largest_bench_with_no_warning_takes_the_record_too(image, kind):
    spec, sizes, (signal, value) = KINDS[kind]
    spec = spec.format(largest(spec, sizes, BOARD))
    plan = plan_for(spec)
    with serving(image, plan) as rig:
        units = [unit["name"] for unit in rig.request("list")]

        def use_as_a_test_would():
            rig.request("record", unit=units[0], value=True)
            rig.request("fault", unit=units[0], kind="silent")
            rig.request("record", unit=units[0])

        for unit in units[-8:]:
            rig.request("set", unit=unit, signal=signal, value=value)
        use_as_a_test_would()
        rig.request("save")
        estimate = budget.estimate(plan, BOARD, assemble(plan, BOARD)).total()
        print(f"{spec}: {heap_used(rig)} bytes used, {estimate} reckoned")
        assert estimate >= 0.99 * heap_used(rig)
        rig.request("reset")
        use_as_a_test_would()
        assert rig.request("info")["warnings"] == []


class TestARelay:
    """Its register is from the MM200's communications guide."""

    @pytest.fixture(scope="class")
    @classmethod
    def rig(cls, image):
        with serving(image, plan_for("mm200@5,flc=45", baud=115200)) as rig:
            yield rig

    def full_load_current(self, rig):
        return int.from_bytes(ask(rig, hex_("05 03 0129 0001"))[3:]) / 10

    def test_ready_has_a_line_to_itself(self, rig):
        assert {"event": "ready", "crc": "python"} in map(decode, rig.printed.splitlines())

    def test_requests_in_a_row_are_answered_after_t35_with_the_driver_on(self, rig):
        late = []
        for _ in range(REQUESTS):
            ended_at, reply = rig.exchange(rtu("05 03 0129 0001"), at=rig.now + T35)
            assert (reply.data, reply.errors) == (rtu("05 03 02 01c2"), 0)
            assert ended_at + T35 <= reply.enabled_at < reply.first_bit_at
            assert -0.01 * BIT < reply.released_at - reply.last_stop_ends_at < 2 * BIT
            late.append((reply.first_bit_at - ended_at - T35) / MS)
        print(f"ms after t3.5: median {statistics.median(late):.1f}, worst {max(late):.1f}")

    def test_settings_outlast_a_full_nvm_and_the_power_but_not_a_reset(self, rig):
        rig.watch_flash(erase_ms=45, page_ms=0.4)
        tenths = 500
        while not any(len(data) == 4096 for _, data in rig.flash_journal()):
            tenths += 1
            ask(rig, hex_(f"05 06 0129 {tenths:04x}"))
            rig.request("save")
        assert len(read_stored(rig)) == 1
        rig.reboot(flash=rig.power_off())
        assert self.full_load_current(rig) == tenths / 10
        rig.request("reset")
        assert self.full_load_current(rig) == 45


def test_compiled_modules_of_another_version_give_way_to_their_source(image):
    plan = plan_for("mcd3000@1")
    files = assemble(plan, BOARD)
    files |= {path: b"C\x07" + files[path][2:] for path in files if path.endswith(".mpy")}
    with serving(image, plan, files) as rig:
        assert rig.exchange(v.ADDRESSES[1])[1].data == b"\x06"
        (warning,) = rig.request("info")["warnings"]
    assert "so their source is used" in warning
