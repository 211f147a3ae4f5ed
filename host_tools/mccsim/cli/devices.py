"""List the kinds of device, one kind's signals, or what a register map holds."""

import argparse
from collections.abc import Sequence
from itertools import chain
from pathlib import Path

from mccsim.bench import reference
from mccsim.config.kind import Kind, Table
from mccsim.config.registry import KINDS, MAP, kind_name, kind_of
from mccsim.errors import UsageError, nearest
from mccsim.maps.reader import read_map


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `mccsim devices`."""
    parser.add_argument("kind", nargs="?", metavar="KIND", help="a kind, or the path of a map")
    parser.add_argument(
        "data_map", nargs="?", type=Path, metavar="FILE.csv", help="a data map for mns-gateway"
    )


def execute(options: argparse.Namespace) -> None:
    """Carry out `mccsim devices`. Raises MccsimError if it fails."""
    if options.kind is None:
        rows = [
            (kind.name, ", ".join(kind.protocols), _addresses(kind), kind.summary)
            for kind in (*KINDS.values(), kind_of(MAP))
        ]
        _print_table([("Kind", "Protocols", "Addresses", "Device"), *rows])
        return
    name = kind_name(options.kind)
    if name is None:
        raise UsageError(f"no kind is called '{options.kind}'; {nearest(options.kind, KINDS)}")
    kind = kind_of(name)
    if options.data_map:
        tables = [_data_map_table(kind, options.data_map)]
    elif name == MAP:
        points = read_map(Path(options.kind))
        tables = [reference.describe_points(points), reference.describe_keys(kind)]
    else:
        tables = _tables(kind)
    for number, table in enumerate(tables):
        print(end="\n" if number else "")
        _print_table(table)


def _addresses(kind: Kind) -> str:
    ranges = (f"{each.first_address}-{each.last_address}" for each in map(kind.on, kind.protocols))
    return ", ".join(dict.fromkeys(ranges))


def _data_map_table(kind: Kind, path: Path) -> Table:
    table = kind.describe_data_map(path)
    if table is None:
        takers = " or ".join(name for name, each in KINDS.items() if "data_map" in each.KEYS)
        raise UsageError(f"{path}: only {takers} takes a data map; drop it")
    return table


def _tables(kind: Kind) -> list[Table]:
    variants = [kind.on(protocol) for protocol in kind.protocols]
    kind = variants[-1]  # which has the most keys
    tables = [reference.describe_keys(kind)] if kind.KEYS else []
    signals = [reference.describe_signals(each) for each in dict.fromkeys(variants)]
    tables += [list(dict.fromkeys(chain(*each))) for each in zip(*signals, strict=True)]
    return tables + kind.reference_tables()


def _print_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
