"""Turns a gateway's bindings into what mccfw.devices.mns.data_map reads."""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from mccfw.devices.map_file import TABLE_NAMES
from mccfw.devices.mns import data_map as firmware
from mccfw.devices.mns.m10x import FLAGS, QUANTITIES
from mccfw.kernels.tables import WHOLE_REGISTER
from mccsim.devices.mns.data_map import CHANGE_OVER, ROLE_BITS
from mccsim.maps.compiler import pack_bits
from mccsim.maps.motor_rows import Binding
from mccsim.maps.points import TYPES, Format

Move = tuple[int, int, int]
Field = tuple[str, Format]

_ROLES = {"command": firmware.COMMAND, "bit_commands": firmware.BIT_COMMANDS}
_LONGEST_WRITE = 123


@dataclass(frozen=True)
class DataMap:
    """A gateway's checked data map, which can write itself as the firmware's files."""

    bindings: Sequence[Binding]
    motors: int

    @property
    def cells(self) -> int:
        return sum(self._used())

    def image_bytes(self) -> int:
        coils, discretes, inputs, holding = self._used()
        return (coils + discretes) // 8 + 2 * (inputs + holding)

    def compile(self, stem: Path) -> dict[str, Any]:
        """Write STEM.bin, and return its header."""
        fields, record_bytes = self._fields()
        commands = sorted(self._commands())
        used = self._used()
        marked = {address for address, _ in commands}
        marks = pack_bits([address in marked for address in range(used[-1] + _LONGEST_WRITE)])
        sections = [
            *self._plans(fields),
            ("H", [address for address, _ in commands]),
            ("H", [role for _, role in commands]),
            ("B", marks),
        ]
        packed = [(code, struct.pack(f"<{len(items)}{code}", *items)) for code, items in sections]
        stem.with_suffix(".bin").write_bytes(b"".join(data for _, data in packed))
        places = {binding.signal: binding.address for binding in self.bindings}
        return {
            "used": used,
            "role_bits": [places[signal] for signal in ROLE_BITS if signal in places],
            "record_bytes": record_bytes,
            "fields": [_describe(field, at) for field, at in fields.items()],
            "sections": [(code, len(data)) for code, data in packed],
        }

    def _indexes(self, binding: Binding) -> range:
        return range(binding.motors.start, min(binding.motors.stop, self.motors))

    def _used(self) -> list[int]:
        used = dict.fromkeys(TABLE_NAMES, 0)
        for binding in self.bindings:
            last = binding.address_of(max(self._indexes(binding), default=binding.motors.start))
            used[binding.table] = max(used[binding.table], last + binding.format.words)
        return list(used.values())

    def _fields(self) -> tuple[dict[Field, int], int]:
        """Where each number is in a motor's record, and the record's size."""
        fields: dict[Field, int] = {}
        size = firmware.NUMBERS_AT
        for binding in self.bindings:
            if binding.signal in QUANTITIES and _field(binding) not in fields:
                fields[_field(binding)] = size
                size += 2 * binding.format.words
        return fields, size

    def _commands(self) -> Iterator[tuple[int, int]]:
        for binding in self.bindings:
            if binding.signal == CHANGE_OVER:
                yield binding.address, firmware.CHANGE_OVER
            elif binding.signal in _ROLES:
                for index in self._indexes(binding):
                    yield binding.address_of(index), _ROLES[binding.signal] | index

    def _plans(self, fields: dict[Field, int]) -> list[tuple[str, list[int]]]:
        starts: dict[tuple[int, ...], int] = {}
        moves: list[int] = []
        plan_of_motor = []
        for index in range(self.motors):
            own = [binding for binding in self.bindings if index in binding.motors]
            plan: list[int] = []
            for table in TABLE_NAMES[1:]:
                listed = [move for b in own if b.table == table for move in _moves(b, fields)]
                plan += [len(listed), *chain.from_iterable(listed)]
            if tuple(plan) not in starts:
                starts[tuple(plan)] = len(moves)
                moves += plan
            plan_of_motor.append(starts[tuple(plan)])
        return [("i", moves), ("i", plan_of_motor)]


def _field(binding: Binding) -> Field:
    return binding.signal, Format(binding.format.type, scale=binding.format.scale)


def _describe(field: Field, at: int) -> list[Any]:
    signal, form = field
    highest = None if form.is_float else form.raw_range()[1]
    return [signal, ">" + TYPES[form.type], at, float(1 / form.scale), highest]


def _moves(binding: Binding, fields: dict[Field, int]) -> Iterator[Move]:
    base, stride = binding.address_of(0), binding.stride
    if binding.signal in QUANTITIES:
        first = WHOLE_REGISTER + fields[_field(binding)]
        sources = list(range(first, first + 2 * binding.format.words, 2))
        for word, source in enumerate(binding.format.in_wire_order(sources)):
            yield source, 2 * (base + word), 2 * stride
    elif binding.signal in FLAGS:
        source = 8 * firmware.STATUS_AT + FLAGS.index(binding.signal)
        if binding.table == "discrete":
            yield source, base, stride
        else:  # a register's high byte comes first
            yield source, 16 * base + ((binding.bit or 0) ^ 8), 16 * stride
