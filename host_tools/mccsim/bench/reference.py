"""Tables that describe kinds and maps, for `mccsim devices` and the docs.

Ranges and defaults come from the firmware. Only the wording is kept here, off the board's heap.
"""

import tomllib
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from mccfw.devices.base import Model
from mccfw.signals import Choice, Number, Signal
from mccsim.bench.dry_run import DryRun
from mccsim.bench.resolve import resolve
from mccsim.config.entries import Entry, parse_spec
from mccsim.config.kind import Kind
from mccsim.devices.generic.kind import USER_MAP
from mccsim.devices.mm200 import registers as mm200
from mccsim.devices.mns.data_map import Binding
from mccsim.maps.points import WRITABLE_TABLES, Point, reference_of
from mccsim.system.text import show

Table = list[tuple[str, ...]]


def describe_keys(kind: Kind) -> Table:
    """What only a bench can give; for a user's map, everything."""
    keys = kind.KEYS | (kind.device.SIGNALS if kind is USER_MAP else {})
    meanings = _meanings(kind.name, keys)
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
        for name, meaning in _meanings(kind.name, signals).items()
    ]
    return [("Signal", "Values", "Default", "Meaning"), *rows]


@cache
def _wording() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("meanings.toml").read_text("utf-8"))


def _meanings(kind: str, signals: dict[str, Signal]) -> dict[str, str]:
    """In the order of the file, where a kind's own table overrides and adds to the rest."""
    own = _wording().get(kind, {})
    meanings = _wording() | _wording().get(own.get("like"), {}) | own
    return {name: meanings[name] for name in sorted(signals, key=list(meanings).index)}


def _values(signal: Signal) -> str:
    if isinstance(signal, Number):
        return f"{signal.low} to {signal.high}"
    if isinstance(signal, Choice):
        return ", ".join(signal.words)
    return signal.accepts() if signal.writable else "read-only"


def describe_points(points: Sequence[Point]) -> Table:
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
                form.type
                + (", low word first" if form.low_word_first and form.words > 1 else "")
                + ", low byte first" * form.low_byte_first
                + f": {point.binding}" * bool(point.binding),
                "r" * point.readable + "w" * writable,
                *("" if v is None else show(v.normalize()) for v in (form.minimum, form.maximum)),
                show(form.decode(list(point.initial))[0]),
                point.unit,
            )
        )
    return table


def describe_relay(table: str) -> Table:
    """The MM200's actual values or setpoints."""
    setpoints = table == "holding"
    limits = ("Range", "Factory", "Commissioned") if setpoints else ()
    rows: Table = [("Reference", "Address", "Name", "Format", "Unit", *limits, "Notes")]
    for register in mm200.registers().values():
        point, form = register.point, register.point.format
        if point.table != table:
            continue
        factory = show(form.decode(list(point.initial))[0])
        values = (_range(point), factory, register.commissioned) if setpoints else ()
        note = f"Only stored. {register.only_stored}." if register.only_stored else ""
        rows.append(
            (
                _references(table, point.address, point.size),
                f"{point.address:04X}",
                point.name,
                form.code,
                point.unit,
                *values,
                note or register.description,
            )
        )
    return rows


def describe_bindings(bindings: Sequence[Binding]) -> Table:
    rows: Table = [("First reference", "Bit", "Stride", "Motors", "Signal", "Type", "Notes")]
    for binding in bindings:
        form, motors = binding.format, binding.motors
        details = [form.type if binding.bit is None else "bit"]
        details += ["low word first"] * (form.low_word_first and form.words > 1)
        details += [f"scale {form.scale.normalize():f}"] * (form.scale != 1)
        rows.append(
            (
                _references(binding.table, binding.address, 1),
                "" if binding.bit is None else str(binding.bit),
                str(binding.stride) if len(motors) > 1 else "",
                "-".join(map(str, dict.fromkeys((motors.start + 1, motors.stop))))
                if motors
                else "",
                binding.signal,
                ", ".join(details),
                binding.description,
            )
        )
    return rows


def _references(table: str, address: int, size: int) -> str:
    return "-".join(dict.fromkeys(reference_of(table, at) for at in (address, address + size - 1)))


def _range(point: Point) -> str:
    form = point.format
    if form.minimum is None or form.maximum is None:
        return ""
    step = f", step {form.step}" if form.step else ""
    if form.code.endswith("*"):
        last = form.maximum - (form.step or form.scale)
        return f"{show(form.minimum)} to {show(last)}{step}; off is {show(form.maximum)}"
    return f"{show(form.minimum)} to {show(form.maximum)}{step}"
