"""The plugin as its users meet it: each of these runs pytest on a small suite."""

import textwrap

import psutil
import pytest

from tests.support.served import Served, outcomes, run_python


@pytest.fixture
def run(tmp_path):
    def run(source, *options, ini=""):
        (tmp_path / "test_it.py").write_text("import pytest\n" + textwrap.dedent(source))
        (tmp_path / "pytest.ini").write_text(f"[pytest]\n{ini}")
        junit = tmp_path / "junit.xml"
        junit.unlink(missing_ok=True)
        words = ("-m", "pytest", "-p", "no:labgrid", "-rs", f"--junitxml={junit}", *options)
        result = run_python(*words, cwd=tmp_path)
        result.outcomes = outcomes(junit) if junit.exists() else {}
        return result

    return run


FRESH = """
    @pytest.mark.parametrize("number", range(6))
    def test_it(bench, device, plant, number):
        assert (device.state, plant.load, plant.faults()) == ("ready", 0.8, [])
        device.start()
        plant.load = 2
        bench.wait_until(lambda: plant.state != "ready")
        assert bench.record.commands() == ["start_a"]
        plant.fault("silent")
"""


@pytest.mark.parametrize("workers", [0, 2])
def test_every_test_gets_a_fresh_bench_from_the_ini_file(run, tmp_path, workers):
    (tmp_path / "b.toml").write_text('[[bus]]\nlink = "x"\n[[bus.device]]\nkind = "mm200"')
    result = run(FRESH, "-n", workers, ini="mccsim_bench = b.toml")
    assert list(result.outcomes.values()) == ["passed"] * 6, result.stdout


def test_workers_take_turns_on_a_bench_that_is_already_there(run, tmp_path):
    with Served("--device", "mm200", "--link", tmp_path / "bus") as served:
        where = f"--mccsim-control={served.places['control']}", f"--mccsim-port={tmp_path}/bus"
        result = run(FRESH, "-n", 2, *where, ini="mccsim_device = mcd3000\nmccsim_runtime = rp2040")
    assert list(result.outcomes.values()) == ["passed"] * 6, result.stdout


def test_a_failures_report_has_the_trace_and_the_plant(run, tmp_path):
    source = """
        def test_it(bench, device, plant):
            device.start()
            plant.fault("delay", 1)
            bench.wait_until(lambda: device.thermal > 50, timeout=0.1)
    """
    result = run(source, "--mccsim-device=mm200@5,name=pump")
    for text in (result.stdout, (tmp_path / "junit.xml").read_text().replace("&gt;", ">")):
        assert "not true within 0.1 s: bench.wait_until(lambda: device.thermal > 50" in text
        assert "-> pump: start_a" in text
        assert "pump: thermal_capacity_used=" in text
        assert "pump: state=starting trip=none" in text or "pump: state=running" in text
        assert "faults=delay" in text


def test_the_marker_picks_units_and_skips_what_the_target_cannot_do(run):
    source = """
        @pytest.mark.needs("mm200", "mcd-remote")
        def test_kinds(bus_unit): assert bus_unit.address in (1, 3)
        @pytest.mark.needs("mcd")
        def test_protocol(device): assert False
        @pytest.mark.needs("timing")
        def test_ability(bench): assert False
        @pytest.mark.needs("timng")
        def test_misspelt(bench): assert True
    """
    result = run(
        source, "--mccsim-device=mm200@1-2", "--mccsim-device=mcd-remote@3,protocol=modbus"
    )
    assert result.outcomes == {
        "test_kinds[mm200-1]": "passed",
        "test_kinds[mcd-remote-3]": "passed",
        "test_protocol[none]": "skipped",
        "test_ability[mm200-1]": "skipped",
        "test_misspelt[?]": "error",
    }
    assert "did you mean 'timing'" in result.stdout
    assert "it needs a line that takes real time" in result.stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((), "give --mccsim-bench or --mccsim-device"),
        (("--mccsim-device=mm20",), "did you mean 'mm200'"),
        (("--mccsim-device=mm200", "--mccsim-runtime=pico"), "no runtime is called 'pico'"),
        (("--mccsim-port=loop://",), "says nothing of its devices"),
        (("--mccsim-device=mm200", "--mccsim-port=bus2=loop://"), "no bus is called 'bus2'"),
        (("--mccsim-device=mm200", "--mccsim-port=nowhere"), "mccsim: cannot open nowhere"),
    ],
)
def test_a_mistake_in_the_wiring_gets_a_cure(run, options, message):
    result = run("def test_it(bench): assert bench", *options)
    assert (result.returncode != 0, message in result.stdout) == (True, True), result.stdout
    assert "Traceback" not in result.stdout


def test_a_suite_that_uses_no_bench_loads_none_of_the_harness(run):
    source = """
        import sys
        def test_it(): assert not {"mccsim.harness.bench", "pymodbus", "serial"} & set(sys.modules)
    """
    assert run(source).outcomes == {"test_it": "passed"}


class TestAPortThatIsNotKnownToBeAStandIn:
    SOURCE = """
        def test_read(device): assert device.state in ("ready", "starting", "running")
        def test_start(device): device.start()
        def test_own_master(bench): assert bench.port()
        def test_plant(plant): assert plant.load
    """

    @pytest.fixture
    def real(self, tmp_path):
        """It plays the real relay."""
        with Served("--device", "mm200", "--link", tmp_path / "real") as served:
            yield served

    def results(self, run, *options):
        return list(run(self.SOURCE, *options).outcomes.values())

    def test_is_only_read_unless_the_flag_is_given(self, run, real):
        options = "--mccsim-device=mm200", f"--mccsim-port={real.places['bus1']}"
        assert self.results(run, *options) == ["passed", "skipped", "skipped", "skipped"]
        assert real.ctl("get", 254, "motor_starts") == "0"
        allowed = self.results(run, *options, "--mccsim-allow-motor-starts")
        assert allowed == ["passed", "passed", "passed", "skipped"]
        assert real.ctl("get", 254, "motor_starts") == "1"

    def test_fails_the_run_when_a_stand_in_should_be_there(self, run, real):
        with Served("--device", "mm200") as board:
            options = (
                f"--mccsim-control={board.places['control']}",
                f"--mccsim-port={real.places['bus1']}",
            )
            result = run(self.SOURCE, *options)
        assert (result.returncode, "mm200-254 is not on" in result.stdout) == (4, True)
        assert real.ctl("get", 254, "motor_starts") == "0"


@pytest.mark.parametrize("how", ["SIGKILL", "SIGSTOP"])  # unplugged, and hung
def test_a_board_that_vanishes_fails_its_test_clearly_and_leaves_no_process(run, tmp_path, how):
    source = f"""
        import os, signal, psutil
        def children():
            found = [child.pid for child in psutil.Process().children()]
            print(*found, file=open("children", "a"))
            return found
        def test_vanishing(bench, plant):
            (board,) = children()
            os.kill(board, signal.{how})
            bench.wait_until(lambda: plant.state == "never", timeout=500)
        def test_next(device):
            assert device.state == "ready"
            assert len(children()) == 1
    """
    result = run(
        source, "--mccsim-device=mm200", "--mccsim-runtime=micropython", "--mccsim-timeout=3"
    )
    assert list(result.outcomes.values()) == ["failure", "passed"], result.stdout
    assert "LinkLostError" in result.stdout
    children = [int(pid) for pid in (tmp_path / "children").read_text().split()]
    assert [psutil.pid_exists(pid) for pid in children] == [False, False]
