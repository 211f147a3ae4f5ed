"""The last few minutes of one motor's readings."""

import csv
import io
import math
import threading
from array import array
from bisect import bisect_left
from datetime import UTC, datetime

from mccsim.demo.lineup import Status

KEPT_SECONDS = 300

_SIGNALS = ("current", "speed", "thermal")
_HEADER = ("motor", "time", "seconds", "current_a", "speed_percent", "thermal_percent", "time_rate")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


class Trend:
    """Times are the wall clock's, also while the plant's runs faster."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._columns = {name: array("d") for name in ("time", *_SIGNALS, "rate")}

    def add(self, time: float, status: Status, rate: float) -> None:
        """A reading that the status lacks leaves a gap in its line."""
        sample = status | {"time": time, "rate": rate}
        with self._lock:
            stale = bisect_left(self._columns["time"], time - KEPT_SECONDS)
            for name, column in self._columns.items():
                del column[:stale]
                column.append(math.nan if sample.get(name) is None else sample[name])

    def series(self, now: float, seconds: float) -> dict[str, list[float | None]]:
        """Of the last so many seconds, with times counted from `now`."""
        with self._lock:
            first = max(0, bisect_left(self._columns["time"], now - seconds) - 1)
            columns = {name: self._columns[name][first:] for name in ("time", *_SIGNALS)}
        columns["time"] = array("d", (round(time - now, 2) for time in columns["time"]))
        return {name: list(map(_number, column)) for name, column in columns.items()}

    def as_csv(self, motor: str) -> str:
        with self._lock:
            samples = list(zip(*self._columns.values(), strict=True))
        text = io.StringIO()
        writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(_HEADER)
        for time, *readings in samples:
            stamp = datetime.fromtimestamp(time, UTC).isoformat(timespec="milliseconds")
            seconds = round(time - samples[0][0], 3)
            writer.writerow([_as_text(motor), stamp, seconds, *map(_number, readings)])
        return text.getvalue()


def _number(value: float) -> float | None:
    return None if math.isnan(value) else value


def _as_text(name: str) -> str:
    """A spreadsheet would run a name that looks like a formula, quoted or not."""
    # One whose lists are separated by semicolons may begin a new cell at each of those.
    cells = name.split(";")
    return ";".join(
        ("'" if cell.lstrip(' "').startswith(_FORMULA_STARTS) else "") + cell for cell in cells
    )
