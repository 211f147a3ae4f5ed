"""`Kind`: all that the host tools know of a product."""

import inspect
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from mccfw.devices.base import Device
from mccfw.protocols import MODBUS
from mccfw.signals import Signal
from mccsim.config.local_control import LocalControl
from mccsim.config.options import Options
from mccsim.config.plan import Bus, CompiledMap, Group
from mccsim.errors import UsageError
from mccsim.maps.compiler import RegisterMap
from mccsim.maps.motor_rows import Binding
from mccsim.maps.points import Point
from mccsim.protocols.description import DescriptionFile
from mccsim.protocols.layout import Unit, UnitDecoder

Settings = dict[str, Any]
Table = list[tuple[str, ...]]  # a header, and then rows
AnyLine = Any  # a Line, a CanLine or a PROFINET Network: whichever the unit's protocol runs on

_USUAL_HEAP_BYTES = 1500


class Registers(NamedTuple):
    """A unit's Modbus registers: plain rows, and rows that repeat for a gateway's motors."""

    points: Sequence[Point] = ()
    bindings: Sequence[Binding] = ()


class WireValue(NamedTuple):
    """A value of a protocol that has no registers, and the signal that holds it."""

    place: str  # such as C22
    name: str
    signal: str
    unit: str = ""


@dataclass(frozen=True)
class Kind:
    """One kind of device. A product subclasses it, and `config.registry` lists an instance.

    Every member has a default that assumes no product. A member that needs a master or XML
    imports it inside its body, so that `mccsim run` starts quickly.
    """

    KEYS: ClassVar[dict[str, Signal]] = {}  # what a bench can give, beside the signals
    PARTNER_KEYS: ClassVar[tuple[str, ...]] = ()  # those that name another device or a bus

    # Signals that press a button. As settings, they wait until the stored settings are restored.
    buttons: ClassVar[tuple[str, ...]] = ()
    # Its own signals that a failed test's report shows, before its motors'.
    report_signals: ClassVar[tuple[str, ...]] = ()
    # By protocol: modules that its firmware imports inside a function, if the bench has such a bus.
    optional_modules: ClassVar[dict[str, tuple[str, ...]]] = {}

    name: str
    summary: str
    device: type[Device]
    protocols: tuple[str, ...]  # the first is the default
    last_address: int
    default_baud: int
    rates: tuple[int, ...] = ()  # all that it has, if it does not take any
    default_address: int = 1
    default_parity: str = "even"  # on Modbus
    first_address: int = 1

    # Loading a bench.

    def on(self, protocol: str) -> "Kind":
        """The kind as it is on one of its protocols, if that has other addresses, rates or keys."""
        return self

    def configure(self, options: Options, protocol: str) -> tuple[Settings, CompiledMap | None]:
        """Check one entry. Returns its settings, in the order of their use, and its map."""
        return self.take_signals(options), None

    def take_signals(self, options: Options) -> Settings:
        """The values that an entry gives to the device's writable signals."""
        signals = sorted(self.device.SIGNALS.items())
        return options.take_given((name, signal) for name, signal in signals if signal.writable)

    def module(self, settings: Settings) -> str:
        """The name of the firmware's module for a device with these settings."""
        return self.device.__module__

    def check(self, buses: Sequence[Bus]) -> None:
        """Refuse, or warn of, what only the whole bench shows. It is called once for a bench."""

    def words(self, signal: str) -> Sequence[str]:
        """All that a signal such as `state` or `trip` can read, so that a scenario can be checked.

        If this is empty, a `Choice` has its own words, and any other signal may read anything.
        """
        return ()

    # Building for a board.

    def has_motor(self) -> bool:
        """Whether the device itself has a motor's signals, as a gateway does not."""
        return "stall" in self.device.SIGNALS

    def motors(self, group: Group) -> list[str]:
        """For each motor of one unit, how its signals' names begin: "", or such as "motor2."."""
        return [""] if self.has_motor() else []

    def heap_bytes(self, group: Group, map_bytes: int) -> int:
        """What one unit takes of a board's heap, as measured on the emulated RP2040.

        Its code and the maps' files are counted elsewhere. `map_bytes` is the size of those files.
        """
        return _USUAL_HEAP_BYTES

    # Masters and traces.

    def registers(self, group: Group | None) -> Registers:
        """The registers of a group's units. Without a group, those that such a unit usually has."""
        if group and isinstance(group.map, RegisterMap):
            return Registers([*group.map.points, *group.map.only_named])
        return Registers()

    def labels(self, code: str, highest: int) -> Mapping[int, str] | None:
        """The words for raw values up to `highest`, if the format `code` is this product's."""
        return None

    def client(self, line: AnyLine, unit: Unit) -> object:
        """What `Bench.device` returns. By default, a Modbus unit's registers by name."""
        if unit.protocol != MODBUS:
            raise UsageError(f"{unit.name} has no client; use a master on the bench's line")
        from mccsim.protocols.modbus.client import MapDevice

        return MapDevice(line, unit.address, unit.points)

    def decoder(self, protocol: str) -> type[UnitDecoder] | None:
        """The class that puts its own bytes into words in a trace, if the protocol's cannot."""
        return None

    def description_file(self, group: Group) -> DescriptionFile | None:
        """The GSD, EDS or GSDML file for `mccsim export`. Call it on `on(protocol)`."""
        return None

    # `mccsim devices`, and the page.

    def meanings(self) -> dict[str, str]:
        """What its keys and signals mean: by default, from a meanings.toml beside its class."""
        path = Path(inspect.getfile(type(self))).with_name("meanings.toml")
        return tomllib.loads(path.read_text("utf-8")) if path.exists() else {}

    def reference_tables(self) -> list[Table]:
        """What `mccsim devices KIND` prints after the keys and the signals."""
        return []

    def describe_data_map(self, path: Path) -> Table | None:
        """A user's data map as a table, if the kind takes one."""
        return None

    def local_control(self) -> LocalControl | None:
        """How the page works a motor while no master is on."""
        return None

    def wire_values(self, protocol: str) -> Sequence[WireValue]:
        """What the page shows in place of registers, on a protocol that has none."""
        return ()
