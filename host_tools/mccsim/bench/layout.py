"""What is on a bench, as a master needs to know it: from a plan, or from the firmware itself."""

from collections.abc import Sequence

from mccfw.devices.redundancy import BACKUP_OF
from mccsim.config.kind import Registers
from mccsim.config.plan import Plan
from mccsim.config.registry import MAP, assumed_kind, kind_of
from mccsim.control.controller import Controller
from mccsim.control.messages import ListedUnit
from mccsim.errors import UsageError
from mccsim.maps.points import Format, Point
from mccsim.protocols.layout import BusLayout, Unit


def of_plan(plan: Plan) -> list[BusLayout]:
    """The buses of a bench that has been loaded from its file."""
    groups = {name: g for bus in plan.buses for g in bus.groups for name, _ in g.units}
    layouts = []
    for bus in plan.buses:
        units = []
        for group in bus.groups:
            primary = groups.get(dict(group.settings).get(BACKUP_OF, ""), group)
            registers = kind_of(group.kind).registers(primary)
            for name, address in group.units:
                units.append(_unit(name, address, group.kind, bus.name, bus.protocol, registers))
        line = bus.line
        layouts.append(
            of_bus(bus.name, bus.protocol, line.baud, line.parity, line.stop_bits, units)
        )
    return layouts


def of_firmware(controller: Controller) -> list[BusLayout]:
    """The buses of a running bench. Each unit is taken to have its kind's usual registers."""
    listed: list[ListedUnit] = controller.request("list")
    layouts = []
    for bus in controller.request("info")["buses"]:
        protocol, baud, parity, stop_bits = (
            controller.raw(bus, name) for name in ("protocol", "baud", "parity", "stop_bits")
        )
        units = []
        for unit in (unit for unit in listed if unit["bus"] == bus):
            name, kind = unit["name"], unit["kind"]
            registers = _rows_of(controller, name) if kind == MAP else kind_of(kind).registers(None)
            units.append(_unit(name, unit["address"], kind, bus, protocol, registers))
        layouts.append(of_bus(bus, protocol, baud, parity, stop_bits, units))
    return layouts


def of_bus(
    name: str, protocol: str, baud: int, parity: str, stop_bits: int, units: Sequence[Unit] = ()
) -> BusLayout:
    """One bus, which need not have any known unit."""
    assumed = assumed_kind(protocol)
    decoder = assumed.decoder(protocol) if assumed else None
    return BusLayout(name, protocol, baud, parity, stop_bits, units, decoder)


def _unit(name: str, address: int, kind: str, bus: str, protocol: str, rows: Registers) -> Unit:
    decoder = kind_of(kind, protocol).decoder(protocol)
    return Unit(name, address, kind, bus, protocol, rows.points, rows.bindings, decoder)


def _rows_of(controller: Controller, unit: str) -> Registers:
    """A user's map, as far as the firmware can name its rows."""
    points = []
    for name in controller.request("list", unit=unit):
        try:
            row = controller.raw(unit, name)
        except UsageError:  # several rows have this name
            continue
        if isinstance(row, dict):
            place = row["table"], row["address"], tuple(row["words"]), Format.from_json(row)
            access = row.get("access", "rw")
            points.append(Point(*place, name, row["unit"], "r" in access, "w" in access))
    return Registers(points)
