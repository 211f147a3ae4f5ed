"""The calendar that stamps events. It keeps plant time, so `advance` moves it too."""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.signals import Signal

if TYPE_CHECKING:
    from mccfw.signals import Value

_DAY_S = const(86_400)
_FIRST_YEAR = const(2000)
_LAST_YEAR = const(2099)  # so every fourth is a leap year
_DAYS_FROM_1970 = const(10_957)
_MONTHS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)


def _month_days(year: int, month: int) -> int:
    return 29 if month == 2 and year % 4 == 0 else _MONTHS[month - 1]


class TimeSignal(Signal):
    """A signal that takes a date and time, such as 2030-06-15T08:00:00."""

    writable = True

    def accepts(self) -> str:
        return f"a time such as 2030-06-15T08:00:00, from {_FIRST_YEAR} to {_LAST_YEAR}"

    def convert(self, value: object) -> "Value":
        text = str(value).upper().replace(" ", "T")
        if "".join(["0" if c in "0123456789" else c for c in text]) != "0000-00-00T00:00:00":
            return None
        year, month, day, hour, minute, second = _fields(text)
        if not (_FIRST_YEAR <= year <= _LAST_YEAR and 1 <= month <= 12):
            return None
        good = 1 <= day <= _month_days(year, month) and hour < 24 and max(minute, second) < 60
        return text if good else None


class Clock:
    """A date and time, kept as days and milliseconds, which stay small integers on a board."""

    def __init__(self, unix_time: int) -> None:
        self._days = max(unix_time // _DAY_S - _DAYS_FROM_1970, 0)
        self._ms = unix_time % _DAY_S * 1000

    def advance(self, ms: int) -> None:
        """Move the clock on by `ms`."""
        days, self._ms = divmod(self._ms + ms, 1000 * _DAY_S)
        self._days += days

    def set(self, text: str) -> None:
        """Set the clock to a time that a TimeSignal has checked."""
        year, month, day, hour, minute, second = _fields(text)
        years = year - _FIRST_YEAR
        self._days = 365 * years + (years + 3) // 4 + day - 1
        self._days += sum([_month_days(year, earlier) for earlier in range(1, month)])
        self._ms = 1000 * (3600 * hour + 60 * minute + second)

    def now(self) -> "tuple[int, ...]":
        """Year, month, day, hour, minute, second and millisecond."""
        leaps, day = divmod(self._days, 4 * 365 + 1)
        year, month = _FIRST_YEAR + 4 * leaps % 100, 1
        while day >= _month_days(year, month):
            day -= _month_days(year, month)
            year, month = year + month // 12, month % 12 + 1
        second = self._ms // 1000
        return year, month, day + 1, second // 3600, second // 60 % 60, second % 60, self._ms % 1000

    def text(self) -> str:
        """The time as a TimeSignal takes it."""
        return "{}-{:02d}-{:02d}T{:02d}:{:02d}:{:02d}".format(*self.now())


def _fields(text: str) -> "list[int]":
    return [int(text[:4])] + [int(text[at : at + 2], 10) for at in range(5, 19, 3)]
