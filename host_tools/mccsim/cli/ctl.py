"""Read or change a running bench."""

import argparse

from mccsim.cli.arguments import seconds
from mccsim.control.actions import add_changes, request_for
from mccsim.control.client import Client
from mccsim.system.text import number_or_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `mccsim ctl`."""
    parser.add_argument(
        "--control", required=True, metavar="ADDRESS", help="HOST:PORT, or a board's USB port"
    )
    parser.add_argument("--timeout", type=seconds, default=60.0, metavar="SECONDS")
    actions = parser.add_subparsers(required=True, dest="action", metavar="ACTION")
    get = actions.add_parser("get", help="print a signal's value")
    get.add_argument("unit", metavar="UNIT", help="a name or a bus address")
    get.add_argument("signal", metavar="SIGNAL")
    add_changes(actions)
    advance = actions.add_parser("advance", help="jump the plant's time, but not the bus's")
    advance.add_argument("seconds", metavar="SECONDS")
    actions.add_parser("save", help="store all settings now")
    actions.add_parser("reset", help="build the bench anew, without its stored settings")
    names = actions.add_parser("list", help="list the units, or one unit's signals")
    names.add_argument("unit", nargs="?", metavar="UNIT")
    actions.add_parser("info", help="describe the firmware")


def execute(options: argparse.Namespace) -> None:
    """Carry out `mccsim ctl`. Raises MccsimError if it fails."""
    with Client(options.control, options.timeout) as client:
        for line in _perform(client, options):
            print(line)


def _perform(client: Client, options: argparse.Namespace) -> list[str]:
    action = options.action
    if action == "get":
        return [client.text(options.unit, options.signal)]
    if action == "info":
        info = client.request("info")
        warnings = [("warning", message) for message in info.pop("warnings", [])]
        restarts = [("restart", reason) for reason in info.pop("restarts", [])]
        return [f"{name} {value}" for name, value in sorted(info.items()) + restarts + warnings]
    if action == "list" and options.unit:
        return client.request("list", unit=options.unit)
    if action == "list":
        return [f"{u['name']}\t{u['address']}\t{u['bus']}" for u in client.request("list")]
    if action in ("advance", "save", "reset"):
        fields = {"seconds": number_or_text(options.seconds)} if action == "advance" else {}
        client.request(action, **fields)
        return []
    listed = client.request(**request_for(client, options)) or []
    if action == "fault":
        return [f["kind"] + (f"\t{f['left']} left" if f["left"] else "") for f in listed]
    return [s["name"] + (f"\tat step {s['step']}" if s["step"] else "\tidle") for s in listed]
