"""A user's register map."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

from mccfw.devices.generic.live_map import BINDINGS, WAVES, LiveMap
from mccfw.devices.generic.motor_map import MotorMap
from mccfw.devices.generic.register_map import FUNCTIONS
from mccfw.devices.generic.register_map import RegisterMap as MapDevice
from mccfw.plant.motor_module import DELAYS_MS, NO_TRIP
from mccfw.protocols import MODBUS
from mccfw.protocols.modbus import refusals
from mccfw.signals import Choice, Integer, Signal, Switch
from mccsim.config.kind import Kind, Settings
from mccsim.config.motors import CONTACTOR_STATES
from mccsim.config.options import Options, Text
from mccsim.config.plan import Group
from mccsim.errors import UsageError
from mccsim.maps import bindings
from mccsim.maps.compiler import RegisterMap
from mccsim.maps.points import Point
from mccsim.maps.reader import read_map


class _Functions(Signal):
    writable = True

    def accepts(self) -> str:
        return "some of " + "+".join(map(str, sorted(FUNCTIONS)))

    def convert(self, value: object) -> list[int] | None:
        words = map(str, value) if isinstance(value, list) else re.split(r"[+,\s]+", str(value))
        known = {str(number): number for number in FUNCTIONS}
        numbers = [known.get(word, 0) for word in words]
        return numbers if numbers and all(numbers) else None


# Function 43's objects, in the order of their numbers.
_IDENTITY = ("vendor", "product_code", "revision", "vendor_url", "product_name", "model_name")
_HEAP_BYTES = 880
_BINDING_HEAP_BYTES = 250
_MOTOR_HEAP_BYTES = 450
_LONGEST_OBJECT = 244
_EXCEPTIONS = {
    "exception_function": (refusals.UNKNOWN_FUNCTION,),
    "exception_quantity": (refusals.BAD_QUANTITY, refusals.MALFORMED),
    "exception_address": (refusals.NO_SUCH_ADDRESS, refusals.PAST_THE_END),
    "exception_access": (refusals.NOT_READABLE, refusals.NOT_WRITABLE),
    "exception_value": (refusals.OUT_OF_RANGE,),
}


class _UserMap(Kind):
    KEYS: ClassVar[dict[str, Signal]] = {
        "functions": _Functions(),
        "broadcast": Switch(),
        "retain": Switch(),
        "order": Choice("", "abcd", "cdab", "badc", "dcba"),
        **dict.fromkeys(_IDENTITY, Text(_LONGEST_OBJECT)),
        **dict.fromkeys(_EXCEPTIONS, Integer("", 1, 255)),
    }

    def module(self, settings: Settings) -> str:
        kinds = {kind for _table, _address, _coding, kind, *_ in settings.get(BINDINGS, ())}
        if kinds - set(WAVES):
            return MotorMap.__module__
        return (LiveMap if kinds else self.device).__module__

    def configure(self, options: Options, protocol: str) -> tuple[Settings, RegisterMap]:
        path = options.entry.directory / options.entry.values["kind"]
        stem = path.stem.encode(errors="replace")[:_LONGEST_OBJECT].decode(errors="ignore")
        given = {"vendor": "mccsim", "product_code": stem, "revision": "1.0"}
        given |= {"broadcast": True, "retain": True}
        given |= options.take_given(self.KEYS.items())
        firmware = {key: given[key] for key in ("functions", "broadcast", "retain") if key in given}
        firmware["identity"] = [(n, given[key]) for n, key in enumerate(_IDENTITY) if key in given]
        if given.keys() & _EXCEPTIONS:
            firmware["codes"] = [
                (refusal, given[key]) for key in given for refusal in _EXCEPTIONS.get(key, ())
            ]
        points = read_map(path, given.get("order", "abcd"))
        bound = _bindings(path, points)
        settings = {BINDINGS: [each.compiled(point) for each, point in bound]} if bound else {}
        has_motor = any(each.needs_motor for each, _ in bound)
        signals = (replace(self, device=MotorMap) if has_motor else self).take_signals(options)
        return settings | signals, RegisterMap(points, options=firmware)

    def motors(self, group: Group) -> list[str]:
        return [""] if group.module == MotorMap.__module__ else []

    def heap_bytes(self, group: Group, map_bytes: int) -> int:
        size = _HEAP_BYTES + _BINDING_HEAP_BYTES * len(dict(group.settings).get(BINDINGS, ()))
        size += _MOTOR_HEAP_BYTES * len(self.motors(group))
        cells = group.map.cells if group.map else 0
        return size + min(2 * cells, map_bytes)  # two bytes a cell is too much for bits

    def words(self, signal: str) -> Sequence[str]:
        """Only a map with a motor has these signals."""
        return {"state": CONTACTOR_STATES, "trip": (NO_TRIP, *DELAYS_MS)}.get(signal, ())


def _bindings(path: Path, points: list[Point]) -> list[tuple[bindings.Binding, Point]]:
    bound = [(bindings.parse(point), point) for point in points if point.binding]
    commands = sum(each.is_command for each, _ in bound)
    if commands > bindings.MOST_COMMANDS or len(bound) - commands > bindings.MOST_SOURCES:
        raise UsageError(
            f"{path}: a map has at most {bindings.MOST_COMMANDS} rows with commands and "
            f"{bindings.MOST_SOURCES} with other bindings; remove some"
        )
    return bound


USER_MAP = _UserMap("FILE.csv", "Any register map", MapDevice, (MODBUS,), 247, 19200)
