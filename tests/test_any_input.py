"""Short, seeded runs of what `make fuzz` and `make soak` do at length."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import soak
from tests.support.targets import TARGETS

SMALL = st.lists(st.sampled_from([0, 1, 2, 3, 5, 6, 16, 0x0E, 0x6D, 0x82, 0xFE]), max_size=60)


@pytest.mark.parametrize("name", TARGETS)
@settings(max_examples=25)
@given(data=st.binary(max_size=60) | SMALL.map(bytes))
def test_any_bytes_leave_it_serving(name, data):
    assert TARGETS[name](data) is None


def test_a_soak_on_micropython(tmp_path):
    assert soak.on_micropython(tmp_path, 5000) <= 256
