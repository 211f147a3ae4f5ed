"""Write the GSD, EDS or GSDML file with which a master takes a stand-in."""

import argparse
import sys
from pathlib import Path

from mccfw.protocols import DEVICENET, PROFIBUS
from mccsim.bench.resolve import resolve
from mccsim.config.entries import Entry, parse_spec
from mccsim.config.plan import Group
from mccsim.errors import UsageError, nearest
from mccsim.protocols.devicenet import eds
from mccsim.protocols.profibus import gsd
from mccsim.protocols.profinet import PROFINET

_FORMATS = {PROFIBUS: gsd, DEVICENET: eds}
_KINDS = dict.fromkeys(gsd.DESCRIPTIONS, PROFIBUS) | {"mlink": PROFINET}  # their default protocols


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kinds = ", ".join(_KINDS)
    parser.add_argument("device", metavar="SPEC", help=f"{kinds}; or as in fs1135,ident=0x1234")
    parser.add_argument(
        "--out", type=Path, metavar="PATH", help="a file, or a folder; default: standard output"
    )


def execute(options: argparse.Namespace) -> None:
    entry = parse_spec(options.device)
    entry.where = options.device
    kind = entry.values["kind"].lower()
    protocol = entry.values.setdefault("protocol", _KINDS.get(kind, "")).lower()
    if kind not in _KINDS or protocol not in (*_FORMATS, PROFINET):
        cure = nearest(kind, _KINDS.keys() - {kind}, f"use {', '.join(_KINDS)}")
        raise UsageError(f"{options.device}: only a device on a fieldbus has such a file; {cure}")
    # These name the rest of a bench, which is not here.
    for key in ("subnetwork", "same_as", "backup_of"):
        entry.values.pop(key, None)
    (group,) = resolve([Entry(options.device, members=[entry])])[0].groups
    name, text, mark = _render(protocol, group)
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


def _render(protocol: str, group: Group) -> tuple[str, str, str]:
    """The file's name, its text, and how every such file of mccsim's begins."""
    settings = dict(group.settings)
    if protocol == PROFINET:
        from mccsim.devices.mlink import gsdml  # not above, since XML takes a while to import

        return gsdml.FILE_NAME, gsdml.render(group.units[0][0].lower(), settings), gsdml.MARK
    return *_FORMATS[protocol].render(group.kind, settings), _FORMATS[protocol].MARK
