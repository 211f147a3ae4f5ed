"""The manual's submodules. The device, its GSDML, its client and the docs all read these."""

import struct
from collections.abc import Mapping, Sequence
from typing import NamedTuple

RESERVED = "-"
CONTROL = 1  # the subslot

_CODES = {"Unsigned8": "B", "Unsigned16": "H", "Unsigned32": "L", "Float32": "f"}


class Item(NamedTuple):
    """A number, or a byte of bits."""

    name: str
    type: str = "Unsigned8"
    bits: Sequence[str] = ()  # from bit 0; a name that is repeated is one field of several bits


class Layout:
    """The data of one direction."""

    def __init__(self, *items: Item) -> None:
        self.items = items
        self._struct = struct.Struct(">" + "".join(_CODES[item.type] for item in items))
        self.size = self._struct.size
        self._fields = [
            {
                name: (item.bits.index(name), (1 << item.bits.count(name)) - 1)
                for name in item.bits
                if name != RESERVED
            }
            for item in items
        ]
        self.names = [
            name
            for item, fields in zip(items, self._fields, strict=True)
            for name in fields or ([] if item.bits else [item.name])
        ]

    def pack(self, values: Mapping[str, float]) -> bytes:
        """What `values` lacks is 0."""
        numbers = [
            sum((int(values.get(name, 0)) & mask) << bit for name, (bit, mask) in fields.items())
            if item.bits
            else values.get(item.name, 0)
            for item, fields in zip(self.items, self._fields, strict=True)
        ]
        return self._struct.pack(*numbers)

    def unpack(self, data: bytes) -> dict[str, int]:
        values = {}
        numbers = self._struct.unpack(data)
        for item, fields, number in zip(self.items, self._fields, numbers, strict=True):
            if item.bits:
                values |= {name: number >> bit & mask for name, (bit, mask) in fields.items()}
            else:
                values[item.name] = number
        return values


_NOTHING = Layout()


class Submodule(NamedTuple):
    """What one subslot holds, with the layouts of its cyclic data."""

    key: str
    title: str
    subslot: int
    inputs: Layout = _NOTHING
    outputs: Layout = _NOTHING


def _bytes(name: str, *rows: str) -> Layout:
    """Each row goes from bit 7 to bit 0, as the manual prints it."""
    return Layout(*(Item(f"{name}_{n}", bits=row.split()[::-1]) for n, row in enumerate(rows)))


def _numbers(kind: str, *names: str) -> Layout:
    return Layout(*(Item(name, kind) for name in names))


def _control(key: str, title: str, status: Sequence[str], command: str = "") -> Submodule:
    outputs = (
        _bytes("command", command, "- - - - bus_local soft_local - -") if command else _NOTHING
    )
    return Submodule(key, title, CONTROL, _bytes("status", *status), outputs)


def _starter(key: str, title: str, status: str, command: str) -> Submodule:
    """They differ in bits 3 to 0 of the first status byte, and 2 to 0 of the first command byte."""
    rows = f"warning fault auto_mode - {status}", _SECOND_STATUS
    return _control(key, title, rows, f"- trip_reset auto - - {command}")


def _general_io(key: str, title: str, input_bytes: int) -> Submodule:
    def rows(name: str, count: int) -> list[str]:
        return [" ".join(f"{name}{8 * row + n}" for n in range(8, 0, -1)) for row in range(count)]

    inputs, outputs = _bytes("gpi", *rows("gpi", input_bytes)), _bytes("gpo", *rows("gpo", 1))
    return Submodule(key, title, 4, inputs, outputs)


_SECOND_STATUS = "life_bit ready test trip_reset_possible - - - -"

STATUS = Submodule("mlink_status", "MLink Status", 1)
REDUNDANCY = tuple(
    Submodule(
        f"redundancy_control_{n}",
        f"Redundancy Control {n}",
        1 + n,
        _bytes("status", "- - - - - - redundancy_error primary"),
        _bytes("command", "- - - - - - - switch_over"),
    )
    for n in (1, 2, 3, 4)
)

NR_DOL = _starter("nr_dol_control", "NrDol Control", "overload_warning run off -", "run off -")
REV_DOL = _starter(
    "rev_dol_control",
    "RevDol Control",
    "overload_warning run_forward off run_reverse",
    "run_forward off run_reverse",
)
ACTUATOR = _starter(
    "actuator_control", "Actuator Control", "overload_warning opening off closing", "open off close"
)
NO_STARTER = _control(
    "no_starter_control",
    "No Starter Module Control",
    ("- - auto_mode - - - - -", "life_bit - - - - - - -"),
    "- - auto - - - - -",
)
TRANSPARENT = _starter(
    "transparent_control", "Transparent Control", "overload_warning k3 k2 k1", "k3 k2 k1"
)
MFEED = _control(
    "mfeed_control", "MFeed Control", ("warning fault - - - on off -", "life_bit - test - - - - -")
)
CFEED = _starter("cfeed_control", "CFeed Control", "- on off -", "on off -")
TRANSPARENT_MFEED = _control(
    "transparent_mfeed_control",
    "Transparent MFeed Control",
    ("warning fault - - overload_warning on off -", _SECOND_STATUS),
)
TRANSPARENT_CFEED = _starter(
    "transparent_cfeed_control",
    "Transparent CFeed Control",
    "overload_warning on off -",
    "on off -",
)
DC_FEED = _control(
    "dc_feed_control",
    "DCFeed Control",
    ("warning fault auto_mode - - on off -", "life_bit - test trip_reset_possible - - - -"),
    "- trip_reset auto - - - - -",
)
CBR = Submodule(
    "cbr_control",
    "CBR Control",
    CONTROL,
    _bytes(
        "status",
        "overload_warning spring_charged uv_release -" + " cbr_state" * 2 + " cbr_position" * 2,
        "auto_mode release_reason release_reason release_reason - write_protection warning -",
    ),
    _bytes("command", "- - auto - cb_reset trip_reset switching switching", "- - - - - - - -"),
)

_PERCENT, _POWER = Item("current_percent", "Unsigned16"), Item("active_power", "Float32")
MEASUREMENTS = Submodule(
    "measurements", "Measurements", 2, Layout(_PERCENT, _POWER, Item("power_factor", "Float32"))
)
MEASUREMENTS_DC = Submodule("measurements_dc", "Measurements DC", 2, Layout(_PERCENT, _POWER))
THERMAL = Submodule(
    "thermal_overload",
    "Thermal Overload",
    3,
    _numbers("Unsigned16", "thermal", "time_to_trip", "time_to_reset"),
)
GENERAL_IO = _general_io("general_io", "General Purpose IO", 1)
EXTENDED_IO = _general_io("general_io_extended", "General Purpose IO Extended", 2)
CBR_CURRENT = Submodule(
    "cbr_current",
    "CBR Current",
    2,
    _numbers("Unsigned32", "current_l1", "current_l2", "current_l3"),
)
CBR_VOLTAGE = Submodule(
    "cbr_voltage", "CBR Voltage", 3, _numbers("Float32", "voltage_12", "voltage_23", "voltage_31")
)
CBR_POWER = Submodule(
    "cbr_power",
    "CBR Power",
    5,
    _numbers("Float32", "power_factor", "active_power", "reactive_power", "apparent_power"),
)
