"""python -m benchmarks.images UF2...: every kind, on each protocol, under each of these images."""

import sys
from concurrent.futures import ThreadPoolExecutor
from os import cpu_count
from pathlib import Path

from benchmarks.lifecycle import CASES, SPARE_STACK_BYTES, Case, run
from benchmarks.report import Row, print_rows
from mccsim.boards.emulator import toolchain
from mccsim.boards.emulator.rig import Rig
from mccsim.errors import MccsimError


def _try(image: Path, case: Case) -> Row:
    figure = f"  {case.title}"
    try:
        with Rig(case.board) as rig:
            rig.image, rig.cuts_heap = image, False
            outcome = run(rig, case)
    except (MccsimError, AssertionError) as error:
        return figure, f"failed: {error} ", "", False
    result = f"{outcome.heap_free} / {outcome.stack_spare}"
    return figure, result, f"stack: {SPARE_STACK_BYTES}", outcome.stack_spare >= SPARE_STACK_BYTES


def main(images: list[Path]) -> bool:
    for image in images:
        toolchain.read_image(image)  # A wrong file is refused before anything runs.
    print("Boot, traffic, a fault, save, reset and a restart on the emulated RP2040.")
    print("The figures are bytes: heap free with a fault and the record on / stack never used.")
    met = True
    with ThreadPoolExecutor(cpu_count()) as pool:
        for image in images:
            print(f"\n{image.name}")
            met &= print_rows(pool.map(_try, [image] * len(CASES), CASES))
    return met


if __name__ == "__main__":
    if not sys.argv[1:]:
        sys.exit('name the images, as in `make test-images IMAGES="a.uf2 b.uf2"`')
    try:
        sys.exit(0 if main([Path(name) for name in sys.argv[1:]]) else 1)
    except MccsimError as error:
        sys.exit(str(error))
