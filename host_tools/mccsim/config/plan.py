"""A bench once it has been checked."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from mccsim.config.documents import ScenarioConfig, Setting
from mccsim.config.entries import Entry


@dataclass(frozen=True)
class LineSettings:
    """A bus's bit rate, character format and timing."""

    baud: int
    parity: str
    stop_bits: int = 1
    strict: bool = False
    reply_delay_ms: float = 0
    frame_timeout_ms: int = 40


@dataclass(frozen=True)
class LinkSettings:
    """Where a master reaches a bus that is served on a host."""

    kind: str  # link, port, listen, interface or modbus_tcp
    target: str
    where: str  # the option or line that asked for it


class CompiledMap(Protocol):
    """A map that can write itself as the firmware's files."""

    @property
    def cells(self) -> int:
        """About how many registers and bits it has."""
        ...

    def compile(self, stem: Path) -> dict[str, Any]:
        """Write its files, and return the header that the device's reader takes with them."""
        ...


@dataclass(frozen=True)
class Group:
    """Devices that differ only in name and address."""

    kind: str  # as it is in the names of their state files
    module: str
    units: list[tuple[str, int]]
    settings: list[Setting]
    map: CompiledMap | None
    entry: Entry


@dataclass(frozen=True)
class Bus:
    """One checked bus, with its devices."""

    name: str
    protocol: str
    line: LineSettings
    link: LinkSettings
    groups: list[Group]
    modbus_tcp: LinkSettings | None = None
    echo: bool = False
    pace: bool = False


@dataclass(frozen=True)
class Plan:
    """A whole checked bench: its buses and its scenarios."""

    buses: Sequence[Bus]
    scenarios: Sequence[ScenarioConfig] = ()

    def serves_modbus_tcp(self) -> bool:
        return any(bus.modbus_tcp for bus in self.buses)
