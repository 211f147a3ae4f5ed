"""The HTML report of `mccsim check`."""

import statistics
from bisect import bisect_left
from collections import Counter
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path

import pytest
from jinja2 import Environment

from mccsim import __version__
from mccsim.harness.plugin import REPLY_TIMES

_EDGES_MS = (0, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000)


@dataclass(frozen=True)
class Result:
    """One test's row in the report."""

    name: str
    outcome: str
    seconds: float
    details: str


class Report:
    """A pytest plugin that gathers what `write` shows."""

    def __init__(self) -> None:
        self._results: list[Result] = []
        self._reply_ms: list[float] = []

    @property
    def passed(self) -> int:
        return sum(result.outcome == "passed" for result in self._results)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self._reply_ms += [1000 * seconds for seconds in getattr(report, REPLY_TIMES, ())]
        if report.when == "call" or not report.passed:
            skipped = isinstance(report.longrepr, tuple) and report.longrepr[2]
            details = skipped.removeprefix("Skipped: ") if skipped else report.longreprtext
            self._results.append(Result(report.nodeid, report.outcome, report.duration, details))

    def write(self, path: Path) -> None:
        template = Path(__file__).with_name("report.html").read_text("utf-8")
        page = (
            Environment(autoescape=True, trim_blocks=True)
            .from_string(template)
            .render(
                version=__version__,
                when=datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
                results=sorted(self._results, key=lambda result: result.outcome != "failed"),
                totals=Counter(result.outcome for result in self._results),
                times=self._reply_ms,
                median=statistics.median(self._reply_ms or [0]),
                histogram=histogram(self._reply_ms),
            )
        )
        path.write_text(page, "utf-8")


def histogram(times_ms: list[float]) -> list[tuple[str, int]]:
    """From the first bin that has any, to the last."""
    labels = [f"{low:g} to {high:g}" for low, high in pairwise(_EDGES_MS)] + [
        f"over {_EDGES_MS[-1]}"
    ]
    counts = Counter(max(0, bisect_left(_EDGES_MS, ms) - 1) for ms in times_ms)
    return [
        (labels[n], counts[n]) for n in range(min(counts, default=0), max(counts, default=-1) + 1)
    ]
