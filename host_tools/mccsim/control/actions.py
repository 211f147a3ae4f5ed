"""The words of `mccsim ctl`, which are also those of a scenario's steps."""

import argparse
from typing import Any

from mccsim.config.documents import Request
from mccsim.control.controller import Controller
from mccsim.system.text import number_or_text

_UNIT: dict[str, Any] = {"metavar": "UNIT", "help": "a name or a bus address"}
_FAULT_NUMBERS = ("value", "count", "seconds", "probability", "seed")


def add_changes(actions: "argparse._SubParsersAction[Any]") -> None:
    """The actions that change something and print nothing."""
    change = actions.add_parser("set", help="change a signal")
    change.add_argument("unit", **_UNIT)
    change.add_argument("signal", metavar="SIGNAL")
    change.add_argument("value", metavar="VALUE")

    power = actions.add_parser("power", help="switch a device's control supply")
    power.add_argument("unit", **_UNIT)
    power.add_argument("value", choices=("off", "on", "cycle"))

    fault = actions.add_parser("fault", help="arm a fault, clear a unit's faults, or list them")
    fault.add_argument("unit", **_UNIT)
    fault.add_argument(
        "kind",
        nargs="?",
        metavar="KIND",
        help="silent, delay, bad-check, truncate, gap, noise, wrong-address, exception, offline, "
        "reboot; a signal such as stall; or clear",
    )
    fault.add_argument("value", nargs="?", metavar="VALUE")
    fault.add_argument("--count", metavar="N", help="strike this many times")
    fault.add_argument("--seconds", metavar="S", help="last this long")
    fault.add_argument("--probability", metavar="P", help="strike with this chance, from 0 to 1")
    fault.add_argument("--seed", metavar="N", help="the same seed gives the same strikes")

    scenario = actions.add_parser("scenario", help="start or stop a scenario, or list them")
    scenario.add_argument("name", nargs="?", metavar="NAME")
    scenario.add_argument("value", nargs="?", choices=("start", "stop"), default="start")


def request_for(controller: Controller, options: argparse.Namespace) -> Request:
    """`options` are those of one of `add_changes`'s actions."""
    if options.action == "set":
        value = controller.encode(options.unit, options.signal, options.value)
        return {"op": "set", "unit": options.unit, "signal": options.signal, "value": value}
    if options.action == "power":
        return {"op": "power", "unit": options.unit, "value": options.value}
    if options.action == "scenario":
        if not options.name:
            return {"op": "scenario"}
        return {"op": "scenario", "name": options.name, "value": options.value}
    request: Request = {"op": "fault", "unit": options.unit}
    if options.kind:
        request["kind"] = options.kind
    for key in _FAULT_NUMBERS:
        if (text := getattr(options, key)) is not None:
            request[key] = number_or_text(text)
    return request
