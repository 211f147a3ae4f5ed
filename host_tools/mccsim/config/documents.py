"""The shape of bench.json, which the host writes and the firmware trusts.

The firmware and the file always come from the same release, so the format is private. A named tuple
is a list in the file, since a key would cost a board's heap.
"""

from typing import Any, NamedTuple, NotRequired, Required, TypedDict

Setting = tuple[str, Any]  # a signal or a key, and its checked value


class UnitConfig(NamedTuple):
    """One device of a group."""

    name: str
    address: int
    state_file: str


class GroupConfig(TypedDict):
    """Devices that differ only in name and address."""

    kind: str
    module: str  # which exports `DEVICE`
    units: list[UnitConfig]
    settings: list[Setting]
    commands: list[Setting]  # which are given after the stored settings are restored
    map: str | None  # the stem of its map's files


class BusConfig(TypedDict):
    """One bus, with its devices."""

    name: str
    protocol: str
    module: str  # which exports `BUS`
    line: dict[str, Any]  # the fields of LineSettings
    echo: bool
    port: dict[str, Any]  # whatever the platform needs to open it
    modbus_tcp: tuple[str, int] | None
    groups: list[GroupConfig]


class Request(TypedDict, total=False):
    """A request that changes a bench, as `mccsim ctl` or a scenario's step makes it."""

    op: Required[str]
    unit: str
    signal: str
    name: str  # of a scenario
    value: object
    # Of a fault. The firmware checks them, so a word that is no number gets as far as that.
    kind: str
    count: float | str
    seconds: float | str
    probability: float | str
    seed: float | str


class Condition(NamedTuple):
    """What a scenario's step waits for."""

    unit: str
    signals: list[str]  # one, or with a layout the raw words of one value, the highest first
    layout: str  # for `struct`, or empty
    operator: str
    limit: object


class StepConfig(TypedDict):
    """A step waits for its condition, then for its time, and then makes its request."""

    after_ms: int
    when: NotRequired[Condition]
    do: NotRequired[Request]


class ScenarioConfig(TypedDict):
    """One scenario."""

    name: str
    autostart: bool
    repeat: bool
    steps: list[StepConfig]


class BenchConfig(TypedDict):
    """The whole file."""

    buses: list[BusConfig]
    state: str  # the folder for stored settings, or empty
    scenarios: list[ScenarioConfig]
