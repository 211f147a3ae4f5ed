"""The pytest plugin. Every pytest run loads it, so it imports the rest only once it is used."""

from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING, Any

import pytest

from mccsim.errors import ReadOnlyError
from mccsim.harness.options import OPTIONS

if TYPE_CHECKING:
    from mccsim.harness.bench import Bench
    from mccsim.harness.plant import Plant
    from mccsim.harness.selection import Case, Selection

REPLY_TIMES = "mccsim_reply_seconds"  # an attribute of a test's report

_SELECTION = pytest.StashKey["Selection"]()
_IN_USE = pytest.StashKey[tuple["Bench", "Case"]]()
_FROM_LAB = "mccsim_lab_ports"


def pytest_addoption(parser: pytest.Parser) -> None:
    """Add each --mccsim-* option, and its key in the ini file."""
    group = parser.getgroup("mccsim")
    for name, option in OPTIONS.items():
        group.addoption(f"--mccsim-{name}", **option.for_argparse())
        kind = "linelist" if option.many else "string" if option.metavar else "bool"
        parser.addini(f"mccsim_{name.replace('-', '_')}", option.help, kind)


def pytest_configure(config: pytest.Config) -> None:
    """Declare the `needs` marker."""
    config.addinivalue_line(
        "markers", "needs(*words): kinds, a protocol and abilities that the mccsim bench must have"
    )


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node: Any) -> None:  # noqa: ANN401
    """Under pytest-xdist, only this process holds the labgrid place."""
    if node.config.getoption("mccsim_place") or node.config.getini("mccsim_place"):
        node.workerinput[_FROM_LAB] = _selection(node.config).lab_ports


def _selection(config: pytest.Config) -> "Selection":
    from mccsim.harness.selection import Selection

    if _SELECTION not in config.stash:
        from_lab = getattr(config, "workerinput", {}).get(_FROM_LAB)
        config.stash[_SELECTION] = selection = Selection(config, from_lab)
        config.add_cleanup(selection.close)
    return config.stash[_SELECTION]


def pytest_sessionstart(session: pytest.Session) -> None:
    """Options on the command line are checked at once, so that a mistake gets one message."""
    config = session.config
    if any(config.getoption(f"mccsim_{name.replace('-', '_')}") for name in OPTIONS):
        _selection(config).targets()


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    """Run a test that uses a bench once for each unit that fits its needs."""
    if "_mccsim_case" in metafunc.fixturenames:
        cases = _selection(metafunc.config).cases(metafunc)
        metafunc.parametrize("_mccsim_case", cases, indirect=True)


def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    """Order the tests so that each bench is started once."""
    if _SELECTION in config.stash:
        config.stash[_SELECTION].group_by_bench(items)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item, call: pytest.CallInfo[None]
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    """Add what the bench knows to a test's report."""
    report = yield
    if _IN_USE not in item.stash or call.when == "teardown":
        return report
    bench, case = item.stash[_IN_USE]
    setattr(report, REPLY_TIMES, bench.reply_seconds() if call.when == "call" else [])
    if call.excinfo and call.excinfo.errisinstance(ReadOnlyError):
        report.outcome = "skipped"
        report.longrepr = (str(item.path), (item.location[1] or 0) + 1, str(call.excinfo.value))
    elif report.failed and (add_section := getattr(report.longrepr, "addsection", None)):
        from mccsim.harness.failures import sections

        for title, text in sections(bench, case.unit):
            add_section(title, text)
    return report


@pytest.fixture
def _mccsim_case(request: pytest.FixtureRequest) -> "Case":
    if not hasattr(request, "param"):
        pytest.fail("name mccsim's fixtures as the test's arguments, so that it is given a bench")
    if isinstance(request.param, str):
        pytest.fail(request.param, pytrace=False)
    return request.param


@pytest.fixture
def bench(request: pytest.FixtureRequest, _mccsim_case: "Case") -> Iterator["Bench"]:
    """The mccsim bench, freshly reset."""
    with _selection(request.config).use(_mccsim_case.target) as fresh:
        request.node.stash[_IN_USE] = fresh, _mccsim_case
        yield fresh


@pytest.fixture
def device(bench: "Bench", _mccsim_case: "Case") -> object:
    """A client for the unit under test, which reaches it over the bus."""
    return bench.device(_mccsim_case.unit.name)


@pytest.fixture
def plant(bench: "Bench", _mccsim_case: "Case") -> "Plant":
    """The signals and faults of the unit under test."""
    return bench.plant(_mccsim_case.unit.name)


@pytest.fixture
def bus_port(bench: "Bench", _mccsim_case: "Case") -> str:
    """What your own master opens to reach the unit under test."""
    return bench.port(_mccsim_case.unit.bus)


@pytest.fixture
def bus_unit(_mccsim_case: "Case") -> object:
    """The name, address, kind, bus and protocol of the unit under test."""
    return _mccsim_case.unit
