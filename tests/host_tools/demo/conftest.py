import pytest

from tests.support.demo import VirtualPage


@pytest.fixture
def page_of(virtual):
    return lambda *specs, **bench: VirtualPage(virtual(*specs, **bench))
