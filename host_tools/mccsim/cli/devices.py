"""List the kinds of device, one kind's signals, or what a register map holds."""

import argparse
from collections.abc import Sequence
from itertools import chain
from pathlib import Path

from mccfw.devices.mns.gateway import MAX_MOTORS
from mccsim.bench import reference
from mccsim.bench.resolve import find_kind
from mccsim.config.kind import Kind
from mccsim.config.registry import KINDS
from mccsim.devices.generic.kind import USER_MAP
from mccsim.devices.mm200.kind import MM200
from mccsim.devices.mns.data_map import default_bindings, read_data_map
from mccsim.devices.mns.kind import MNS_GATEWAY
from mccsim.errors import UsageError, nearest
from mccsim.maps.reader import read_map


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("kind", nargs="?", metavar="KIND", help="a kind, or the path of a map")
    parser.add_argument(
        "data_map", nargs="?", type=Path, metavar="FILE.csv", help="a data map for mns-gateway"
    )


def execute(options: argparse.Namespace) -> None:
    if options.kind is None:
        rows = [
            (kind.name, ", ".join(kind.protocols), _addresses(kind), kind.summary)
            for kind in (*KINDS.values(), USER_MAP)
        ]
        _print_table([("Kind", "Protocols", "Addresses", "Device"), *rows])
        return
    kind = find_kind(options.kind)
    if kind is None:
        raise UsageError(f"no kind is called '{options.kind}'; {nearest(options.kind, KINDS)}")
    if options.data_map and kind is not MNS_GATEWAY:
        raise UsageError(f"{options.data_map}: only mns-gateway takes a data map; drop it")
    if options.data_map:
        tables = [reference.describe_bindings(read_data_map(options.data_map, MAX_MOTORS))]
    else:
        tables = _tables(kind, options.kind)
    for number, table in enumerate(tables):
        print(end="\n" if number else "")
        _print_table(table)


def _addresses(kind: Kind) -> str:
    ranges = (f"{each.first_address}-{each.last_address}" for each in map(kind.on, kind.protocols))
    return ", ".join(dict.fromkeys(ranges))


def _tables(kind: Kind, name: str) -> list[reference.Table]:
    if kind is USER_MAP:
        return [reference.describe_points(read_map(Path(name))), reference.describe_keys(kind)]
    variants = [kind.on(protocol) for protocol in kind.protocols]
    kind = variants[-1]  # which has the most keys
    tables = [reference.describe_keys(kind)] if kind.KEYS else []
    signals = [reference.describe_signals(each) for each in dict.fromkeys(variants)]
    tables += [list(dict.fromkeys(chain(*each))) for each in zip(*signals, strict=True)]
    if kind.name == MM200.name:
        tables += map(reference.describe_relay, ("input", "holding"))
    if kind.name == "mlink":
        from mccsim.devices.mlink import reference as mlink

        tables += mlink.describe_modules(), mlink.describe_events()
    if kind is MNS_GATEWAY:
        tables.append(reference.describe_bindings(default_bindings()))
    return tables


def _print_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
