"""Which targets a pytest run has, and which unit on them each test gets."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import pytest

from mccfw.protocols import MCD_MASTER
from mccsim.config import registry
from mccsim.errors import MccsimError, nearest
from mccsim.harness import lab, targets
from mccsim.harness.bench import Bench
from mccsim.harness.options import OPTIONS
from mccsim.harness.targets import ABILITIES, Target
from mccsim.protocols.layout import Unit
from mccsim.protocols.registry import PROTOCOLS

_KINDS = (*registry.KINDS, registry.MAP)
_PROTOCOLS = [name for name in PROTOCOLS if name != MCD_MASTER]  # which has no units
# What goes through `bus_port` cannot be kept to reads.
_IMPLIED = {"plant": "plant", "bus_port": "writes"}
_ELSEWHERE = ("control", "port", "place")
_WHERE = ("bench", "device", *_ELSEWHERE)


@dataclass(frozen=True)
class Case:
    """The target and the unit that one run of a test gets."""

    target: Target
    unit: Unit


class Selection(ExitStack):
    """A pytest run's targets, which are opened when a test first needs one."""

    def __init__(self, config: pytest.Config, lab_ports: dict[str, str] | None) -> None:
        super().__init__()
        self._options = options = _options(config)
        self._targets: list[Target] | None = None
        self._problem = ""
        self._in_use: Target | None = None
        self.lab_ports = lab_ports
        if options["place"] and lab_ports is None:
            with _as_usage_error():
                self.lab_ports = self.enter_context(
                    lab.acquired(options["place"], options["coordinator"])
                )
        if self.lab_ports is not None:
            ports = dict(self.lab_ports)
            options["control"] = ports.pop(lab.CONSOLE, None)
            options["port"] = [f"{bus}={url}" for bus, url in ports.items()]

    def targets(self) -> list[Target]:
        if self._targets is None and not self._problem:
            try:
                self._targets = list(map(self.enter_context, targets.from_options(self._options)))
            except MccsimError as error:
                self._problem = f"mccsim: {error}"
        if self._targets is None:
            raise pytest.UsageError(self._problem)
        return self._targets

    def cases(self, metafunc: pytest.Metafunc) -> list[Any]:
        """One for each bench and each sort of unit that the test can take. A str is a failure."""
        words = {word for mark in metafunc.definition.iter_markers("needs") for word in mark.args}
        known = (*_KINDS, *_PROTOCOLS, *ABILITIES)
        for word in words.difference(known):
            return [pytest.param(f"no test can need '{word}'; {nearest(str(word), known)}", id="?")]
        try:
            found = self.targets()
        except pytest.UsageError as error:
            return [pytest.param(str(error), id="?")]
        if not found:
            cure = "give --mccsim-bench or --mccsim-device, or mccsim_bench in the ini file"
            return [pytest.param(f"the test needs a bench; {cure}", id="?")]
        needed = words.intersection(ABILITIES)
        needed |= {_IMPLIED[name] for name in _IMPLIED if name in metafunc.fixturenames}
        cases = [
            _param(Case(target, unit), needed, several=len(found) > 1)
            for target in found
            for unit in _units(target, words)
        ]
        sorts = " on ".join(
            filter(None, (" or ".join(sorted(words & set(each))) for each in (_KINDS, _PROTOCOLS)))
        )
        return cases or [
            pytest.param(None, id="none", marks=pytest.mark.skip(f"no unit is {sorts}"))
        ]

    def group_by_bench(self, items: list[pytest.Item]) -> None:
        """So that each is started once."""

        def position(item: pytest.Item) -> int:
            case = getattr(getattr(item, "callspec", None), "params", {}).get("_mccsim_case")
            return (self._targets or []).index(case.target) if isinstance(case, Case) else 0

        if len(self._targets or ()) > 1:
            items.sort(key=position)

    @contextmanager
    def use(self, target: Target) -> Iterator[Bench]:
        if self._in_use and self._in_use is not target:
            self._in_use.close()
        self._in_use = target
        with target.fresh() as bench:
            yield bench


def _options(config: pytest.Config) -> dict[str, Any]:
    """A command line that says where the bench is replaces what the ini file says of that."""
    keys = {name: f"mccsim_{name.replace('-', '_')}" for name in OPTIONS}
    options = {name: config.getoption(key) for name, key in keys.items()}
    replaced = _WHERE if any(options[name] for name in _WHERE) else ()
    replaced += ("runtime",) if any(options[name] for name in _ELSEWHERE) else ()
    for name, key in keys.items():
        if not options[name] and name not in replaced:
            value = config.getini(key)
            in_file = name == "bench" and config.inipath
            options[name] = [in_file.parent / path for path in value] if in_file else value
        options[name] = options[name] or ([] if OPTIONS[name].many else None)
    return options


def _units(target: Target, words: set[str]) -> list[Unit]:
    kinds, protocols = words.intersection(_KINDS), words.intersection(_PROTOCOLS)
    firsts: dict[tuple[str, str], Unit] = {}
    for unit in target.units():
        if unit.kind in (kinds or _KINDS) and unit.protocol in (protocols or _PROTOCOLS):
            firsts.setdefault((unit.kind, unit.protocol), unit)
    return list(firsts.values())[: None if kinds or protocols else 1]


def _param(case: Case, needed: set[str], several: bool) -> Any:  # noqa: ANN401
    lacking = sorted(needed - case.target.abilities(case.unit))
    marks = [pytest.mark.skip(f"it needs {ABILITIES[ability]}") for ability in lacking[:1]]
    return pytest.param(
        case, id=(f"{case.target.name}-" if several else "") + case.unit.name, marks=marks
    )


@contextmanager
def _as_usage_error() -> Iterator[None]:
    try:
        yield
    except MccsimError as error:
        raise pytest.UsageError(f"mccsim: {error}") from None
