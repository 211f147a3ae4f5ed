import pytest

import mccsim
from tests.support.mlink import Plant


@pytest.fixture
def network(virtual):
    """Makes benches in virtual time, each with a cable for controllers."""
    return lambda *specs, **options: Plant(virtual(*specs or ["mlink,motors=3"], **options))


@pytest.fixture
def refused():
    return lambda code: pytest.raises(mccsim.RefusedError, check=lambda error: error.code == code)
