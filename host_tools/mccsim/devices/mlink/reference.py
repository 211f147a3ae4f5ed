"""Tables of the MLink's modules, submodules and events, for `mccsim devices` and the docs."""

from collections import defaultdict

from mccsim.config.kind import Table
from mccsim.devices.mlink import events, journal, modules
from mccsim.devices.mlink.submodules import Layout


def describe_modules() -> Table:
    """The modules as a table, with their default ident numbers."""
    rows = [
        (
            *(module.key, module.title, _ident(module.key)),
            ", ".join(f"{each.subslot} {each.key}" for each in module.submodules),
        )
        for module in (modules.ACCESS_POINT, *modules.STARTERS.values())
    ]
    return [("Name", "Module", "Ident", "Subslots"), *rows]


def describe_submodules() -> Table:
    """The submodules as a table, with their inputs and outputs."""
    rows = [
        (key, _ident(key), _describe_data(each.inputs), _describe_data(each.outputs))
        for key, each in modules.SUBMODULES.items()
    ]
    return [("Name", "Ident", "Input to the controller", "Output from it"), *rows]


def describe_events() -> Table:
    """The IDs of alarms, trips and events as a table, with what raises each."""
    causes = defaultdict(list)
    for cause, number in (*journal.ALARM_IDS.items(), *journal.TRIP_IDS.items()):
        causes[number].append(cause)
    for number in journal.EVENT_IDS:
        causes[number].append("the starter")
    for number in (events.SWITCHED_TO_PRIMARY, events.SWITCHED_TO_BACKUP, events.REDUNDANCY_ERROR):
        causes[number].append("the pair")
    rows = [
        (str(number), settings.description.rstrip(), ", ".join(causes[number]))
        for number, settings in sorted(events.defaults().items())
    ]
    return [("ID", "Description", "Raised by"), *rows]


def _ident(key: str) -> str:
    return f"0x{modules.PLACEHOLDER_IDENTS[key]:X}"


def _describe_data(layout: Layout) -> str:
    return "; ".join(
        " ".join(reversed(item.bits)) or f"{item.name} ({item.type})" for item in layout.items
    )
