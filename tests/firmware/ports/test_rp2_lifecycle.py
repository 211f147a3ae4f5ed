"""What `make test-images` does on each release, here on the usual image."""

import pytest

from benchmarks import lifecycle
from mccsim.boards.emulator.rig import Rig
from tests.support.interpreters import require_runtime

# The others have tests of their own on the chip, and take the same steps in test_rp2_heap.py.
CASES = [case for case in lifecycle.CASES if case.title.startswith("MM200, ")][1:]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.title)
def test_a_fieldbus_relay_serves_takes_a_fault_saves_resets_and_restarts(case):
    require_runtime("rp2040")
    with Rig(case.board) as rig:
        assert lifecycle.run(rig, case).stack_spare >= lifecycle.SPARE_STACK_BYTES
