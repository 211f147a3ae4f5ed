"""When `make calibrate` fails, and a short run of it."""

import pytest

from benchmarks import calibration
from mccsim.boards.emulator import image
from tests.support.interpreters import require_runtime


@pytest.mark.parametrize(
    ("ratios", "release", "passes"),
    [
        ((1.08, 1.08), "1.25.0", True),
        ((0.6, 1.5), "1.25.0", True),
        ((0.88, 0.9), "1.25.0", False),
        ((0.85, 1.15), "1.24.0", True),
        ((1.08, 1.08), "1.24.0", False),
        ((0.79, 1.19), "1.24.0", False),
    ],
)
def test_the_nearest_release_is_held_more_tightly(ratios, release, passes):
    rows = calibration.judge(dict(zip("ab", ratios, strict=True)), release)
    assert all(met is not False for *_, met in rows) == passes


@pytest.mark.parametrize(("program", "tolerance"), [("viper_call0", 0.01), ("misc_pystone", 0.2)])
def test_a_program_takes_as_long_as_on_a_real_pico(program, tolerance):
    """The first runs from RAM and counts PUSH and POP. The second misses the cache often."""
    require_runtime("rp2040")
    if not image.built().exists():
        pytest.skip("this needs MicroPython's source; run `make system-deps rp2040-image`")
    python = image.built(interpreter_in_ram=True).read_bytes()
    assert calibration.real_over_emulated(program, python) == pytest.approx(1, abs=tolerance)
