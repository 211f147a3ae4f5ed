"""Write the GSD or EDS file with which a master takes a stand-in."""

import argparse
import sys
from pathlib import Path

from mccfw.devices.base import DEVICENET, PROFIBUS
from mccsim import eds, gsd
from mccsim.bench.entries import Entry, parse_spec
from mccsim.bench.resolve import resolve
from mccsim.errors import UsageError, nearest

_FORMATS = {PROFIBUS: gsd, DEVICENET: eds}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kinds = ", ".join(gsd.DESCRIPTIONS)
    parser.add_argument("device", metavar="SPEC", help=f"{kinds}; or as in fs1135,ident=0x1234")
    parser.add_argument(
        "--out", type=Path, metavar="PATH", help="a file, or a folder; default: standard output"
    )


def execute(options: argparse.Namespace) -> None:
    entry = parse_spec(options.device)
    entry.where = options.device
    kind = entry.values["kind"].lower()
    protocol = entry.values.setdefault("protocol", PROFIBUS).lower()
    if kind not in gsd.DESCRIPTIONS or protocol not in _FORMATS:
        cure = nearest(kind, gsd.DESCRIPTIONS.keys() - {kind}, f"use {', '.join(gsd.DESCRIPTIONS)}")
        raise UsageError(f"{options.device}: only a device on a fieldbus has such a file; {cure}")
    for key in ("subnetwork", "same_as"):  # they name the rest of a bench, which is not here
        entry.values.pop(key, None)
    (group,) = resolve([Entry(options.device, members=[entry])])[0].groups
    name, text = _FORMATS[protocol].render(kind, dict(group.settings))
    if options.out is None:
        sys.stdout.write(text.replace("\r\n", "\n"))
        return
    path: Path = options.out / name if options.out.is_dir() else options.out
    try:
        if path.exists() and not path.read_bytes().startswith(_FORMATS[protocol].MARK.encode()):
            raise UsageError(f"{path} exists, and mccsim did not write it; choose another --out")
        path.write_bytes(text.encode("ascii"))
    except OSError as error:
        raise UsageError(f"cannot write {path} ({error.strerror}); choose another --out") from None
    print(f"wrote {path}")
