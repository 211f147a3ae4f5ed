"""A bus and its units, as a master or a decoder needs to know them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from mccsim.maps.motor_rows import Binding
from mccsim.maps.points import Point


class UnitDecoder:
    """What a product's own bytes mean, inside the frames of a protocol.

    Each protocol has a subclass that knows no product, and a product subclasses that.
    """

    def __init__(self, unit: "Unit | None") -> None:
        """`unit` is None for an address that the bench lacks."""


@dataclass(frozen=True)
class Unit:
    """One device on a bus. `points` are its registers, and `bindings` a gateway's data map."""

    name: str
    address: int
    kind: str
    bus: str
    protocol: str
    points: Sequence[Point] = field(default=(), repr=False, compare=False)
    bindings: Sequence[Binding] = field(default=(), repr=False, compare=False)
    decoder: type[UnitDecoder] | None = field(default=None, repr=False, compare=False)
    # On Ethernet, how a stand-in says that it is known at present.
    station_name: str = field(default="", repr=False, compare=False)
    mac: str = field(default="", repr=False, compare=False)


@dataclass(frozen=True)
class BusLayout:
    """One bus: its protocol, its line settings and its units."""

    name: str
    protocol: str
    baud: int
    parity: str
    stop_bits: int
    units: Sequence[Unit]
    assumed_decoder: type[UnitDecoder] | None = None  # for an address that `units` lacks


_D = TypeVar("_D", bound=UnitDecoder)


def unit_decoder(unit: Unit | None, plain: type[_D], assumed: type[UnitDecoder] | None) -> _D:
    """A new decoder for the unit: its product's subclass of `plain`, or else `plain` itself."""
    own = unit.decoder if unit else assumed
    return own(unit) if own and issubclass(own, plain) else plain(unit)
