"""What a kind tells the rest of the host."""

from dataclasses import dataclass
from typing import Any, ClassVar

from mccfw.devices.base import Device
from mccfw.signals import Signal
from mccsim.config.options import Options
from mccsim.config.plan import CompiledMap, Group

Settings = dict[str, Any]

_USUAL_HEAP_BYTES = 1500


@dataclass(frozen=True)
class Kind:
    KEYS: ClassVar[dict[str, Signal]] = {}  # what a bench can give, beside the signals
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

    def on(self, protocol: str) -> "Kind":
        """As it is on one of its protocols, if that has other addresses, rates or keys."""
        return self

    def module(self, settings: Settings) -> str:
        """The firmware's, for a device with these settings."""
        return self.device.__module__

    def configure(self, options: Options, protocol: str) -> tuple[Settings, CompiledMap | None]:
        """The settings, in the order in which the firmware should take them, and the map."""
        raise NotImplementedError

    def motors(self, group: Group) -> list[str]:
        """For each motor of one unit, how its signals' names begin: "", or such as "motor2."."""
        return [""] if "stall" in self.device.SIGNALS else []

    def heap_bytes(self, group: Group, map_bytes: int) -> int:
        """What one unit takes of a board's heap, as measured on the emulated RP2040.

        Its code and the maps' files are counted elsewhere. `map_bytes` is the size of those files.
        """
        return _USUAL_HEAP_BYTES

    def _signals(self, options: Options) -> Settings:
        signals = sorted(self.device.SIGNALS.items())
        return options.take_given((name, signal) for name, signal in signals if signal.writable)
