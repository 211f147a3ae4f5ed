"""Reads a gateway's data map: a register map whose rows name its motors' signals."""

import re
from dataclasses import replace
from functools import cache
from pathlib import Path

from mccfw.devices.mns.gateway import MAX_MOTORS
from mccfw.devices.mns.m10x import FLAGS, QUANTITIES
from mccfw.devices.mns.modbus import ADDRESSES
from mccsim.errors import nearest
from mccsim.maps import cells
from mccsim.maps.motor_rows import Binding
from mccsim.maps.reader import Row, read_rows

COMMANDS = ("command", "bit_commands")
CHANGE_OVER = "change_over"
ROLE_BITS = ("primary", "redundancy_error")
REDUNDANCY = (*ROLE_BITS, CHANGE_OVER)
SIGNALS = (*FLAGS, *QUANTITIES, *COMMANDS, *REDUNDANCY)
TYPES = ("u16", "i16", "u32", "i32", "f32")

_COLUMNS = {
    "motor": "motors motornumber device devicenumber",
    "stride": "",
    "bit": "",
}
_SPELLINGS = cells.spellings(**dict.fromkeys(SIGNALS, ""))
_MOTORS = re.compile(r"'?(\d{1,4})(?:[.,]0+)?(?: ?(?:[-\u2010-\u2015]|\.\.) ?(\d{1,4}))?", re.ASCII)


@cache
def default_bindings() -> tuple[Binding, ...]:
    """Its redundancy bits lie among motor 48's, so it is not checked for overlaps."""
    rows = read_rows(Path(__file__).with_name("mns-gateway.csv"), _COLUMNS | {"description": ""})
    bindings = [_binding(row, MAX_MOTORS) for row in rows]
    measured = [b for b in bindings if b.table == "holding" and b.signal in (*FLAGS, *QUANTITIES)]
    return (*bindings, *(replace(binding, table="input") for binding in measured))


def read_data_map(path: Path, motors: int) -> list[Binding]:
    """Read and check a user's data map for this many motors. Raises UsageError."""
    bindings: list[Binding] = []
    owners: dict[tuple[str, int], dict[int | None, int]] = {}
    for row in read_rows(path, _COLUMNS):
        binding = _binding(row, motors)
        if binding.signal in ROLE_BITS and any(b.signal == binding.signal for b in bindings):
            raise row.mistake(f"{binding.signal} is mapped twice; keep one")
        for address in binding.addresses():
            lines = owners.setdefault((binding.table, address), {})
            for bit, line in lines.items():
                if None in (bit, binding.bit) or bit == binding.bit:
                    raise row.mistake(
                        f"{binding.table} address {address} is already used on line {line}; "
                        "move one of the two, or change its stride"
                    )
            lines[binding.bit] = row.line
        bindings.append(binding)
    return bindings


def _binding(row: Row, motors: int) -> Binding:
    point = row.point()
    signal = row.read("name", _signal)
    if signal is None:
        raise row.mistake("it names no signal; fill in the 'signal' column")
    indexes = row.read("motor", lambda text: _motors(text, motors)) or range(0)
    if bool(indexes) == (signal in REDUNDANCY):
        cure = "leave it empty" if indexes else "give a number, a range such as 1-8, or 'all'"
        raise row.mistake(f"motor: for {signal}, {cure}")
    form = point.format
    stride = row.read("stride", lambda text: cells.whole(text, form.words, ADDRESSES))
    bit = row.read("bit", lambda text: cells.whole(text, 0, 15))
    binding = Binding(
        signal,
        point.table,
        point.address,
        indexes,
        stride or form.words,
        form,
        bit,
        row.cell("description"),
    )
    if problem := _misplaced(binding, point.size):
        raise row.mistake(problem)
    return binding


def _misplaced(binding: Binding, size: int) -> str:
    signal, table, form = binding.signal, binding.table, binding.format
    if form.low_byte_first:
        return "the gateway sends the high byte first; use the order ABCD or CDAB"
    if table == "coil":
        return "the gateway has no coils; use references from 10001, 30001 or 40001"
    if signal in ROLE_BITS and table != "discrete":
        return f"{signal} is a discrete input; give it a reference from 10001"
    if signal in (*COMMANDS, CHANGE_OVER) and table != "holding":
        return f"{signal} is a holding register; give it a reference from 40001"
    if signal in QUANTITIES and form.type not in TYPES:
        return f"{signal} is a number; put it in registers, as {', '.join(TYPES)}"
    if signal not in QUANTITIES and (form.words > 1 or form.scale != 1 or form.type == "string"):
        return f"{signal} takes one address as it is; leave its type and scale empty"
    if binding.bit is not None and (signal not in FLAGS or table == "discrete"):
        return "bit: it places a status bit in a register; leave it empty here"
    if not 1e-9 <= form.scale <= 1e9:
        return "scale: it must be from 1e-9 to 1e9; leave it empty for 1"
    if size != form.words:
        return f"words: {form.type} takes {form.words}; for several motors, give a range in 'motor'"
    if max(binding.addresses()) >= ADDRESSES:
        return f"it runs past address {ADDRESSES - 1}, the gateway's last; start it lower"
    return ""


def _signal(text: str) -> str:
    if cells.key(text) not in _SPELLINGS:
        raise ValueError(f"no signal is called '{text}'; {nearest(text, SIGNALS)}")
    return _SPELLINGS[cells.key(text)]


def _motors(text: str, count: int) -> range:
    if text.lower() == "all":
        return range(count)
    match = _MOTORS.fullmatch(text)
    first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
    if not 1 <= first <= last <= count:
        raise ValueError(
            f"'{text}' is not a motor from 1 to {count}, a range of them or 'all'; "
            "the gateway's `motors` says how many it has"
        )
    return range(first - 1, last)
