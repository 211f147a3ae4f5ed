"""Writes a checked bench as the directory that the firmware reads."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from mccsim.bench.state import file_name
from mccsim.config.documents import BenchConfig, BusConfig, GroupConfig, UnitConfig
from mccsim.config.plan import Bus, CompiledMap, Group, Plan
from mccsim.config.registry import kind_of
from mccsim.protocols.registry import PROTOCOLS
from mccsim.system.network import parse_address


def compile_bench(
    plan: Plan, ports: Sequence[dict[str, Any]], directory: Path, state: str = ""
) -> None:
    """Write bench.json and the maps' files into `directory`.

    `ports` holds what the platform needs to open each bus: pins, or a stream's nature.
    `state` is the firmware's folder for stored settings, if it is to store any.
    """
    directory.mkdir(parents=True, exist_ok=True)
    maps: list[CompiledMap] = []
    buses: list[BusConfig] = [
        {
            "name": bus.name,
            "protocol": bus.protocol,
            "module": PROTOCOLS[bus.protocol].bus_module,
            "line": asdict(bus.line),
            "echo": bus.echo,
            "port": port,
            "modbus_tcp": parse_address(bus.modbus_tcp.target) if bus.modbus_tcp else None,
            "groups": [_group(group, maps) for group in bus.groups],
        }
        for bus, port in zip(plan.buses, ports, strict=True)
    ]
    bench: BenchConfig = {"buses": buses, "state": state, "scenarios": list(plan.scenarios)}
    _write_json(directory / "bench.json", bench)
    for number, each in enumerate(maps):
        _write_json(directory / f"map{number}.json", each.compile(directory / f"map{number}"))


def stream_ports(buses: Sequence[Bus]) -> list[dict[str, Any]]:
    """`ports` for the firmware's host platform."""
    return [{"real_line": bus.link.kind == "port", "pace": bus.pace} for bus in buses]


def _group(group: Group, maps: list[CompiledMap]) -> GroupConfig:
    """Groups with the same map share its files, and so its heap."""
    if group.map and group.map not in maps:
        maps.append(group.map)
    buttons = kind_of(group.kind).buttons
    commands = [each for each in group.settings if each[0].rpartition(".")[2] in buttons]
    return {
        "kind": group.kind,
        "module": group.module,
        "units": [
            UnitConfig(name, address, file_name(name, group.kind)) for name, address in group.units
        ],
        "settings": [each for each in group.settings if each not in commands],
        "commands": commands,
        "map": f"map{maps.index(group.map)}" if group.map else None,
    }


def _write_json(path: Path, content: object) -> None:
    path.write_text(json.dumps(content, ensure_ascii=False, separators=(",", ":")), "utf-8")
