"""`mccsim check` and the hil suites: on every target, and against seeded defects."""

import os
import re
import shutil

import pytest

from mccsim.bench.load import load
from mccsim.boards.building.fitting import fit
from mccsim.boards.building.modules import PACKAGE
from mccsim.boards.emulator import toolchain
from mccsim.boards.emulator.chip import Chip
from mccsim.boards.emulator.install import install
from mccsim.harness.report import histogram
from mccsim.serving.runtimes import micropython
from tests.support.checking import BENCHES, check, passed_on_chip
from tests.support.served import ROOT, Served, run_python


class TestOnAHost:
    def test_cpython(self, tmp_path):
        result = check(tmp_path)
        assert (result.returncode, result.totals) == (0, {"passed": 100, "skipped": 3}), (
            result.stdout
        )
        page = (tmp_path / "mccsim-report" / "report.html").read_text()
        replies = int(re.search(r"(\d+) replies", page)[1])
        bins = re.findall(r' to \d+(?:\.\d)?<td class="number">(\d+)', page)
        assert sum(map(int, bins)) == replies > 500

    def test_micropython(self, tmp_path):
        micropython.command()
        result = check(tmp_path, "--runtime", "micropython")
        assert (result.returncode, result.totals) == (0, {"passed": 92, "skipped": 11}), (
            result.stdout
        )


class TestOnTheEmulatedBoard:
    """The starters' turn comes in test_flash.py."""

    @pytest.mark.parametrize(
        ("bench", "passed"),
        [
            ("relay.toml", 11),
            ("gateway.toml", 9),
            ("profibus.toml", 24),
            ("relay-profibus.toml", 9),
        ],
    )
    def test_all_pass(self, tmp_path, bench, passed):
        with Chip() as chip:
            plan = fit(load(BENCHES / bench, [], {}), chip.board, None)
            flash = install(chip, toolchain.read_image(None), plan, {})
            assert passed_on_chip(chip, plan.buses, flash, tmp_path) == passed


@pytest.mark.parametrize(
    ("file", "right", "wrong", "caught_by"),
    [
        (
            "devices/mm200/actuals.py",
            'pack_into(">L", data, 2 * cell, value)',
            'pack_into(">HH", data, 2 * cell, value & 0xFFFF, value >> 16)',
            "test_currents_have_the_high_word_first",
        ),
        (
            "devices/mcd/starter.py",
            "protection.THERMISTOR: 3,",
            "protection.THERMISTOR: 13,",
            "test_each_trip_has_its_code",
        ),
        (
            "line.py",
            "return max(self.t35_us(), standard, int(self.reply_delay_ms * 1000))",
            "return 1",
            "test_no_reply_begins_before_t35",
        ),
        ("devices/mcd/starter.py", 'STOP: "stop",', 'STOP: "reset",', "its_load_and_stops"),
        ("devices/mm200/device.py", "operation == modbus.STOP:", "False:", "test_it_stops"),
        ("protocols/profibus/responder.py", "and control & FCV:", "and False:", "a_repeat"),
    ],
    ids=[
        "swapped word",
        "wrong trip code",
        "early reply",
        "starter's stop",
        "relay's stop",
        "count bit",
    ],
)
def test_a_seeded_defect_is_caught(tmp_path, file, right, wrong, caught_by):
    source = shutil.copytree(PACKAGE, tmp_path / "spoilt" / "mccfw") / file
    assert source.read_text().count(right) == 1
    source.write_text(source.read_text().replace(right, wrong))
    path = os.pathsep.join(map(str, (tmp_path / "spoilt", ROOT / "host_tools")))
    result = check(tmp_path, "-k", caught_by, env={"PYTHONPATH": path})
    assert (result.returncode, result.totals["failure"] > 0, result.totals["error"]) == (1, True, 0)
    assert "check: failed" in (tmp_path / "mccsim-report" / "report.html").read_text()


def test_aimed_at_an_unknown_port_it_only_reads(tmp_path):
    device = "--device", "mm200@5,name=<b>x</b>"
    with Served(*device, "--link", tmp_path / "bus") as real, real.control() as client:
        client.request("record", unit="bus1", value=True)
        result = check(tmp_path, "--port", tmp_path / "bus", *device)
        entries = bytes.fromhex(client.request("record", unit="bus1")["entries"])
    assert (result.returncode, result.totals["passed"]) == (0, 4), result.stdout
    functions = set()
    while entries:
        size = 7 + int.from_bytes(entries[5:7])
        functions |= {entries[8]} if entries[0] == 0 else set()
        entries = entries[size:]
    assert functions == {3, 4, 7, 8}
    page = (tmp_path / "mccsim-report" / "report.html").read_text()
    assert ("<b>" not in page, "&lt;b&gt;x" in page) == (True, True)


def test_a_mistake_has_status_2(tmp_path):
    result = run_python("-m", "mccsim", "check", "--device", "mm20", cwd=tmp_path)
    assert (result.returncode, "did you mean 'mm200'" in result.stdout) == (2, True)


def test_the_histogram_has_no_holes():
    assert histogram([1, 1.5, 2, 11]) == [
        ("0.5 to 1", 1), ("1 to 2", 2), ("2 to 5", 0), ("5 to 10", 0), ("10 to 20", 1),
    ]  # fmt: skip
    assert (histogram([]), histogram([9999])) == ([], [("over 5000", 1)])


def test_the_profibus_example_passes(tmp_path):
    result = check(tmp_path, ROOT / "examples" / "profibus_cell.toml", "-k", "mcontrol")
    assert result.returncode == 0, result.stdout
