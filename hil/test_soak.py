"""Polling without a break, for 200 polls or 3 seconds. MCCSIM_SOAK_SECONDS gives a longer time."""

import os
import time
from functools import partial

import pytest

SECONDS = float(os.environ.get("MCCSIM_SOAK_SECONDS", 3))
MOST_POLLS = round(SECONDS * 200 / 3)


@pytest.mark.filterwarnings("ignore:the record has overflowed")
@pytest.mark.needs("mcd", "modbus", "profibus")
def test_every_poll_is_answered(request, bench, master, bus_unit):
    if bus_unit.protocol == "profibus":
        poll = master.diagnosis
    else:
        what = "C22" if bus_unit.protocol == "mcd" else request.getfixturevalue("readable")
        poll = partial(master.read, what)
    deadline, polls = time.monotonic() + SECONDS, 0
    while polls < MOST_POLLS and time.monotonic() < deadline:
        poll()
        polls += 1
    assert polls > 1
    assert all(frame.intact for frame in bench.record.frames())
