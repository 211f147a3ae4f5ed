"""A row of a gateway's data map, which repeats for each of several motors."""

from collections.abc import Iterator
from dataclasses import dataclass

from mccsim.maps.points import Format


@dataclass(frozen=True)
class Binding:
    """One signal of some motors, each `stride` addresses after the one before."""

    signal: str
    table: str
    address: int
    motors: range  # their indexes; empty for the gateway's own signals
    stride: int
    format: Format
    bit: int | None  # of a register
    description: str = ""

    def address_of(self, index: int) -> int:
        return self.address + self.stride * (index - self.motors.start)

    def addresses(self) -> Iterator[int]:
        for index in self.motors or range(1):
            yield from range(self.address_of(index), self.address_of(index) + self.format.words)
