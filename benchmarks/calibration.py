"""python -m benchmarks.calibration [UF2]: does the emulated chip take as long as a real Pico?

It runs MicroPython's own `tests/perf_bench` programs, and fails if their times are too far from
those that a real Pico took.
"""

import re
import statistics
import sys
from concurrent.futures import ThreadPoolExecutor
from os import cpu_count
from pathlib import Path

from benchmarks.report import Row, print_rows
from mccsim.boards.emulator import image, toolchain
from mccsim.boards.emulator.install import formatted
from mccsim.boards.emulator.rig import Rig
from mccsim.errors import MccsimError

# A real Pico's scores with N=100 and M=100, from the message of MicroPython's commit 79edaddf50.
# A score is the program's norm divided by its time in seconds.
REAL_SCORES = {
    "bm_chaos": 215.26,
    "bm_fannkuch": 54.37,
    "bm_fft": 1530.06,
    "bm_float": 2444.11,
    "bm_hexiom": 35.09,
    "bm_nqueens": 2259.78,
    "bm_pidigits": 465.81,
    "bm_wordcount": 41.87,
    "core_import_mpy_multi": 335.24,
    "core_import_mpy_single": 64.98,
    "core_locals": 29.19,
    "core_qstr": 140.84,
    "core_str": 18.10,
    "core_yield_from": 211.72,
    "misc_aes": 308.72,
    "misc_mandel": 1746.60,
    "misc_pystone": 1456.75,
    "misc_raytrace": 246.16,
    "viper_call0": 331.10,
    "viper_call1b": 241.04,
}

# Those scores were taken between 1.22 and 1.23. Of the releases that mccsim runs on, this one is
# the nearest, so it is held more tightly. Others lay their code out differently in the flash.
_NEAREST_RELEASE = "1.24.0"
_MEAN_TOLERANCE = 0.10
_NEAREST_MEAN_TOLERANCE = 0.05
_NEAREST_PROGRAM_TOLERANCE = 0.20


def real_over_emulated(name: str, python: bytes) -> float:
    """The ratio of the two times. The program is put together as MicroPython's runner does it."""
    folder = image.source_tree() / "tests" / "perf_bench"
    parts = (
        "import sys\nsys.path.remove('')",
        (folder / f"{name}.py").read_text(),
        (folder / "benchrun.py").read_text(),
        "bm_run(100, 100)",
    )
    with Rig() as rig:
        rig.power_on(formatted(rig, python))
        rig.interrupt()
        microseconds, norm = rig.execute("\n".join(parts)).split()[:2]
    emulated_score = 1e6 * int(norm) / int(microseconds)
    return emulated_score / REAL_SCORES[name]


def judge(ratios: dict[str, float], release: str) -> list[Row]:
    is_nearest = release == _NEAREST_RELEASE
    rows = [
        _row(name, ratio, _NEAREST_PROGRAM_TOLERANCE if is_nearest else None)
        for name, ratio in ratios.items()
    ]
    tolerance = _NEAREST_MEAN_TOLERANCE if is_nearest else _MEAN_TOLERANCE
    return [*rows, _row("Geometric mean", statistics.geometric_mean(ratios.values()), tolerance)]


def _row(figure: str, ratio: float, tolerance: float | None) -> Row:
    if tolerance is None:
        return figure, f"{ratio:.3f}", "", None
    target = f"{1 - tolerance:.2f} to {1 + tolerance:.2f}"
    return figure, f"{ratio:.3f}", target, abs(ratio - 1) <= tolerance


def main(uf2: Path | None) -> bool:
    if uf2:
        python = toolchain.read_image(uf2)
    else:  # The real Pico had its interpreter in RAM, so that is the layout to compare it with.
        image.build()
        python = image.built(interpreter_in_ram=True).read_bytes()
    banner = re.search(rb"MicroPython v?(\d[\w.+-]*)", python)
    release = banner[1].decode() if banner else "of an unknown release"
    image.source_tree()  # It is fetched once, before the threads ask for it.
    print(f"A real Pico's time over the emulated one's, under MicroPython {release}.\n")
    with ThreadPoolExecutor(cpu_count()) as pool:
        ratios = pool.map(lambda name: real_over_emulated(name, python), REAL_SCORES)
        return print_rows(judge(dict(zip(REAL_SCORES, ratios, strict=True)), release))


if __name__ == "__main__":
    try:
        sys.exit(0 if main(Path(sys.argv[1]) if sys.argv[1:] else None) else 1)
    except MccsimError as error:
        sys.exit(str(error))
