"""A bus and its units, as a master or a decoder needs to know them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from mccsim.devices.mns.data_map import Binding
from mccsim.maps.points import Point


@dataclass(frozen=True)
class Unit:
    name: str
    address: int
    kind: str  # one of KINDS
    bus: str
    protocol: str
    points: Sequence[Point] = field(default=(), repr=False, compare=False)
    bindings: Sequence[Binding] = field(default=(), repr=False, compare=False)  # a gateway's


@dataclass(frozen=True)
class BusLayout:
    name: str
    protocol: str
    baud: int
    parity: str
    stop_bits: int
    units: Sequence[Unit]
