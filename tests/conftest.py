from contextlib import ExitStack, closing

import pytest
from hypothesis import HealthCheck, settings

from mccsim.boards.emulator.rig import Rig
from mccsim.errors import MissingToolError
from tests.support.adapters import Adapter
from tests.support.interpreters import require_runtime
from tests.support.virtual import VirtualBench
from tests.support.wire import FIELD_MAP

settings.register_profile(
    "steady",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("steady")


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail where a tool is missing")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """A missing tool skips its tier, with the line that says how to get it."""
    report = yield
    if call.excinfo and call.excinfo.errisinstance(MissingToolError):
        report.outcome = "skipped"
        report.longrepr = (str(item.path), 0, str(call.excinfo.value))
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome = "failed"
        report.longrepr = f"skipped, which --no-skips forbids: {report.longrepr[2]}"
    return report


@pytest.fixture(scope="session")
def field_map(tmp_path_factory):
    path = tmp_path_factory.mktemp("maps") / "field.csv"
    path.write_text(FIELD_MAP)
    return path


@pytest.fixture
def virtual(tmp_path_factory):
    """Makes benches that run in this process, in virtual time."""
    return lambda *specs, **bus: VirtualBench(tmp_path_factory.mktemp("bench"), *specs, **bus)


@pytest.fixture
def write_map(tmp_path):
    def write(text, name="map.csv"):
        path = tmp_path / name
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return path

    return write


@pytest.fixture(scope="class")
def rig():
    require_runtime("rp2040")
    with Rig() as rig:
        yield rig


@pytest.fixture(scope="module", params=["cpython", "micropython", "rp2040"])
def runtime(request):
    require_runtime(request.param)
    return request.param


@pytest.fixture
def adapter(virtual):
    """Makes pretend adapters, each with a bench of these devices behind it."""
    with ExitStack() as stack:
        yield lambda *specs, **quirks: stack.enter_context(
            closing(Adapter(virtual(*specs), **quirks))
        )
