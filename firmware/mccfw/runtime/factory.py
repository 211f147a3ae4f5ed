"""Builds devices from what the host has checked and compiled."""

import json
import sys

from mccfw.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from types import ModuleType

    from mccfw.devices.base import BusContext, Device
    from mccfw.ports import Platform

ON_DEMAND = "mccfw.extra"  # So begin the names of a linked build's parts that are loaded late.

_DEVICES_PER_COLLECTION = const(4)  # A collection takes about 20 ms.


def load(module: str) -> "ModuleType":
    """Import a module by its full name, and return it."""
    __import__(module)
    return sys.modules[module]


def unload_extras() -> None:
    """Give back the heap of the parts that were loaded on demand. Nothing may still use them."""
    for name in list(sys.modules):
        if name.startswith(ON_DEMAND):
            sys.modules.pop(name).__dict__.clear()


class DeviceFactory:
    """Builds the devices that bench.json describes.

    A device's module and its map are loaded only when needed, and once: heap is short.
    """

    def __init__(self, directory: str, maps: "dict[str, object]", platform: "Platform") -> None:
        """`maps` has those that an earlier bench has loaded, and gets the rest."""
        self.state_files: list[tuple[Device, str]] = []
        self._unfinished: list[tuple[Device, list]] = []
        self._directory = directory
        self._maps = maps
        self._platform = platform

    def build(self, group: dict, context: "BusContext") -> "list[Device]":
        """Make a group's devices, which are of one kind and have the same settings."""
        kind = load(group["module"]).DEVICE
        map_file = group["map"] and self._open_map(kind, group["map"])
        devices = []
        for name, address, state_file in group["units"]:
            if len(devices) % _DEVICES_PER_COLLECTION == 0:
                self._platform.collect_garbage()
            device = kind(name, address, context, map_file)
            device.kind = group["kind"]
            for signal, value in group["settings"]:
                device.store(signal, value)
            devices.append(device)
            self._unfinished.append((device, group["commands"]))
            self.state_files.append((device, state_file))
        self._platform.collect_garbage()
        return devices

    def boot_devices(self) -> None:
        """Boot each device and give it the bench's commands, once its settings are restored."""
        for device, commands in self._unfinished:
            device.boot()
            for signal, value in commands:
                device.store(signal, value)

    def _open_map(self, kind: "type[Device]", name: str) -> object:
        if name not in self._maps:
            path = f"{self._directory}/{name}"
            with open(path + ".json", "rb") as file:
                self._maps[name] = kind.MAP(path, json.load(file))
        return self._maps[name]
