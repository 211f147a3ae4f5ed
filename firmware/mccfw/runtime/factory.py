"""Builds devices from what the host has checked and compiled."""

import json
import sys

from mccfw.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from types import ModuleType

    from mccfw.devices.base import BusContext, Device


def load(module: str) -> "ModuleType":
    __import__(module)
    return sys.modules[module]


class DeviceFactory:
    """A device's module and its map are loaded only when needed, and once: heap is short."""

    def __init__(self, directory: str, maps: "dict[str, object]") -> None:
        """`maps` has those that an earlier bench has loaded, and gets the rest."""
        self.state_files: list[tuple[Device, str]] = []
        self._unfinished: list[tuple[Device, list]] = []
        self._directory = directory
        self._maps = maps

    def build(self, group: dict, context: "BusContext") -> "list[Device]":
        """Devices of one kind with the same settings."""
        kind = load(group["module"]).DEVICE
        map_file = group["map"] and self._map(kind, group["map"])
        devices = []
        for name, address, state_file in group["units"]:
            device = kind(name, address, context, map_file)
            device.kind = group["kind"]
            for signal, value in group["settings"]:
                device.store(signal, value)
            devices.append(device)
            self._unfinished.append((device, group["commands"]))
            self.state_files.append((device, state_file))
        return devices

    def finish(self) -> None:
        """Only now that its stored settings are in place may a device act."""
        for device, commands in self._unfinished:
            device.boot()
            for signal, value in commands:
                device.store(signal, value)

    def _map(self, kind: "type[Device]", name: str) -> object:
        if name not in self._maps:
            path = f"{self._directory}/{name}"
            with open(path + ".json", "rb") as file:
                self._maps[name] = kind.MAP(path, json.load(file))
        return self._maps[name]
