"""Tables that describe kinds and maps, for `mccsim devices` and the docs.

Ranges and defaults come from the firmware. Only the wording is kept here, off the board's heap.
"""

import tomllib
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from mccfw.devices.base import Model
from mccfw.signals import Choice, Number, Signal
from mccsim.bench.dry_run import DryRun
from mccsim.bench.resolve import resolve
from mccsim.config.entries import Entry, parse_spec
from mccsim.config.kind import Kind, Table
from mccsim.config.registry import MAP, kind_of
from mccsim.maps.points import WRITABLE_TABLES, Point
from mccsim.system.text import show


def describe_keys(kind: Kind) -> Table:
    """What only a bench can give; for a user's map, everything."""
    keys = kind.KEYS | (kind.device.SIGNALS if kind is kind_of(MAP) else {})
    meanings = _meanings(kind, keys)
    rows = [(name, _values(keys[name]), meaning) for name, meaning in meanings.items()]
    return [("Key", "Values", "Meaning"), *rows]


def describe_signals(kind: Kind) -> list[Table]:
    """The device's, then its motors' if it has several."""
    spec = parse_spec(f"{kind.name},protocol={kind.protocols[0]}")
    with DryRun(resolve([Entry("", members=[spec])])) as dry_run:
        (device,) = dry_run.bench.devices
        return [_describe_model(kind, model) for model in (device, *device.parts[:1])]


def _describe_model(kind: Kind, model: Model) -> Table:
    signals = {name: signal for name, signal in model.SIGNALS.items() if name not in kind.KEYS}
    rows = [
        (name, _values(signals[name]), show(model.get(name)), meaning)
        for name, meaning in _meanings(kind, signals).items()
    ]
    return [("Signal", "Values", "Default", "Meaning"), *rows]


@cache
def _shared_meanings() -> dict[str, str]:
    return tomllib.loads(Path(__file__).with_name("meanings.toml").read_text("utf-8"))


def _meanings(kind: Kind, signals: dict[str, Signal]) -> dict[str, str]:
    """In the order of the files. A signal that neither has comes last, with no meaning."""
    meanings = _shared_meanings() | kind.meanings()
    known = {name: meaning for name, meaning in meanings.items() if name in signals}
    return known | {name: "" for name in signals if name not in known}


def _values(signal: Signal) -> str:
    if isinstance(signal, Number):
        return f"{signal.low} to {signal.high}"
    if isinstance(signal, Choice):
        return ", ".join(signal.words)
    return signal.accepts() if signal.writable else "read-only"


def describe_points(points: Sequence[Point]) -> Table:
    """A register map's rows as a table."""
    table: Table = [("Table", "Address", "Name", "Type", "Access", "Min", "Max", "Default", "Unit")]
    for point in points:
        form = point.format
        last = f"-{point.address + point.size - 1}" if point.size > 1 else ""
        writable = point.writable and point.table in WRITABLE_TABLES
        table.append(
            (
                point.table,
                f"{point.address}{last}",
                point.name,
                _type_of(point),
                ("r" if point.readable else "") + ("w" if writable else ""),
                *("" if v is None else show(v.normalize()) for v in (form.minimum, form.maximum)),
                show(form.decode(list(point.initial))[0]),
                point.unit,
            )
        )
    return table


def _type_of(point: Point) -> str:
    form = point.format
    text = form.type
    if form.low_word_first and form.words > 1:
        text += ", low word first"
    if form.low_byte_first:
        text += ", low byte first"
    return f"{text}: {point.binding}" if point.binding else text
