"""Write the GSD, EDS or GSDML file with which a master takes a stand-in."""

import argparse
import sys
from pathlib import Path

from mccsim.bench.resolve import resolve
from mccsim.config.entries import Entry, parse_spec
from mccsim.config.registry import KINDS
from mccsim.errors import UsageError, nearest
from mccsim.protocols.registry import PROTOCOLS

_FIELDBUSES = [name for name, protocol in PROTOCOLS.items() if protocol.description_format]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `mccsim export`."""
    kinds = ", ".join(_fieldbus_kinds())
    parser.add_argument("device", metavar="SPEC", help=f"{kinds}; or as in fs1135,ident=0x1234")
    parser.add_argument(
        "--out", type=Path, metavar="PATH", help="a file, or a folder; default: standard output"
    )


def execute(options: argparse.Namespace) -> None:
    """Carry out `mccsim export`. Raises MccsimError if it fails."""
    entry = parse_spec(options.device)
    entry.where = options.device
    kind = entry.values["kind"].lower()
    kinds = _fieldbus_kinds()
    protocol = entry.values.setdefault("protocol", kinds.get(kind, "")).lower()
    if kind not in kinds or protocol not in _FIELDBUSES:
        cure = nearest(kind, kinds.keys() - {kind}, f"use {', '.join(kinds)}")
        raise UsageError(f"{options.device}: only a device on a fieldbus has such a file; {cure}")
    # These name the rest of a bench, which is not here.
    for key in (key for each in KINDS.values() for key in each.PARTNER_KEYS):
        entry.values.pop(key, None)
    (group,) = resolve([Entry(options.device, members=[entry])])[0].groups
    file = KINDS[kind].on(protocol).description_file(group)
    if file is None:
        wanted = PROTOCOLS[protocol].description_format
        raise UsageError(f"{options.device}: mccsim has no {wanted} for it; use the vendor's")
    name, text, mark = file
    if options.out is None:
        sys.stdout.write(text.replace("\r\n", "\n"))
        return
    path: Path = options.out / name if options.out.is_dir() else options.out
    try:
        if path.exists() and not path.read_bytes().startswith(mark.encode()):
            raise UsageError(f"{path} exists, and mccsim did not write it; choose another --out")
        path.write_bytes(text.encode("ascii"))
    except OSError as error:
        raise UsageError(f"cannot write {path} ({error.strerror}); choose another --out") from None
    print(f"wrote {path}")


def _fieldbus_kinds() -> dict[str, str]:
    """The kinds that are on a fieldbus, each with the first that it is on."""
    found: dict[str, str] = {}
    for protocol in _FIELDBUSES:
        for name in sorted(KINDS):
            if protocol in KINDS[name].protocols:
                found.setdefault(name, protocol)
    return found
