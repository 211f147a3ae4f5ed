"""What is on a bench, as a master needs to know it: from a plan, or from the firmware itself."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mccsim.config.plan import Group, Plan
from mccsim.control.controller import Controller
from mccsim.devices.mm200 import registers as mm200
from mccsim.devices.mns.data_map import Binding, default_bindings
from mccsim.devices.mns.data_map_compiler import DataMap
from mccsim.errors import UsageError
from mccsim.maps.compiler import RegisterMap
from mccsim.maps.points import Format, Point
from mccsim.maps.reader import read_map
from mccsim.protocols.layout import BusLayout, Unit

KINDS = ("mcd3000", "mcd-remote", "mm200", "mns-gateway", "fs1135", "mcontrol", "mlink", "map")


def of_plan(plan: Plan) -> list[BusLayout]:
    groups = {name: g for bus in plan.buses for g in bus.groups for name, _ in g.units}
    layouts = []
    for bus in plan.buses:
        units = [
            Unit(name, address, group.kind, bus.name, bus.protocol, *_maps(group, groups))
            for group in bus.groups
            for name, address in group.units
        ]
        line = bus.line
        layouts.append(
            BusLayout(bus.name, bus.protocol, line.baud, line.parity, line.stop_bits, units)
        )
    return layouts


def of_firmware(controller: Controller) -> list[BusLayout]:
    """A gateway is taken to have the default map, since a board keeps no names for another."""
    listed = controller.request("list")
    layouts = []
    for bus in controller.request("info")["buses"]:
        protocol, *line = (
            controller.raw(bus, name) for name in ("protocol", "baud", "parity", "stop_bits")
        )
        units = [
            Unit(u["name"], u["address"], u["kind"], bus, protocol, *_usual_maps(controller, u))
            for u in listed
            if u["bus"] == bus
        ]
        layouts.append(BusLayout(bus, protocol, *line, units=units))
    return layouts


def _maps(group: Group, groups: dict[str, Group]) -> tuple[Sequence[Point], Sequence[Binding]]:
    compiled = groups.get(dict(group.settings).get("backup_of", ""), group).map
    if isinstance(compiled, RegisterMap):
        return [*compiled.points, *compiled.only_named], ()
    return (), compiled.bindings if isinstance(compiled, DataMap) else ()


def _usual_maps(
    controller: Controller, unit: dict[str, Any]
) -> tuple[Sequence[Point], Sequence[Binding]]:
    if unit["kind"] == "mm200":
        return [register.point for register in mm200.registers().values()], ()
    if unit["kind"] == "mcd-remote":
        return read_map(Path(__file__).parents[1] / "devices/mcd/mcd-remote.csv"), ()
    if unit["kind"] != "map":
        return (), default_bindings() if unit["kind"] == "mns-gateway" else ()
    points = []
    for name in controller.request("list", unit=unit["name"]):
        try:
            row = controller.raw(unit["name"], name)
        except UsageError:  # several rows have this name
            continue
        if isinstance(row, dict):
            place = row["table"], row["address"], tuple(row["words"]), Format.from_json(row)
            access = row.get("access", "rw")
            points.append(Point(*place, name, row["unit"], "r" in access, "w" in access))
    return points, ()
