"""Prints figures beside their targets."""

from collections.abc import Iterable

Row = tuple[str, str, str, bool | None]  # figure, result, target, whether it is met

_VERDICTS = {True: "met", False: "MISSED", None: ""}


def print_rows(rows: Iterable[Row]) -> bool:
    """Prints each row as it comes. Returns whether every target was met."""
    met = True
    for figure, result, target, good in rows:
        print(f"{figure:52}{result:26}{target:21}{_VERDICTS[good]}".rstrip(), flush=True)
        met = met and good is not False
    return met
