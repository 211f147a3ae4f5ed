"""Rewrites the docs' tables and diagrams from maps, signals and board files: `make docs`.

A table goes between a line `<!-- table: NAME -->` and a line `<!-- end -->`.
"""

import re
from pathlib import Path

from mccfw.devices.mcontrol import monitoring
from mccfw.devices.mm200 import elements, profibus
from mccfw.devices.mns import m10x, switchgear
from mccsim.bench import reference
from mccsim.boards import diagram
from mccsim.boards.reader import built_in, read_board
from mccsim.config.kind import Table
from mccsim.devices.fs1135.kind import FS1135
from mccsim.devices.generic.kind import USER_MAP
from mccsim.devices.mcd.kind import MCD3000, MCD_REMOTE
from mccsim.devices.mcontrol.kind import MCONTROL
from mccsim.devices.mlink import reference as mlink
from mccsim.devices.mlink.kind import MLINK
from mccsim.devices.mm200 import labels
from mccsim.devices.mm200 import registers as mm200
from mccsim.devices.mm200.kind import MM200
from mccsim.devices.mm200.reference import describe_relay
from mccsim.devices.mns.data_map import default_bindings
from mccsim.devices.mns.kind import MNS_GATEWAY
from mccsim.devices.mns.reference import describe_bindings

DOCS = Path(__file__).parents[1] / "docs"
PAGES = sorted(DOCS.glob("*.md"))

_BLOCK = re.compile(r"(?ms)^(<!-- table: ([\w -]+) -->\n).*?^(<!-- end -->)$")
_CODE_COLUMNS = ("Signal", "Key", "Name", "Element", "Command")


def _starter_tables() -> dict[str, Table]:
    own = {kind.name: reference.describe_signals(kind)[0] for kind in (MCD3000, MCD_REMOTE)}
    common = [row for row in own[MCD3000.name] if row in own[MCD_REMOTE.name]]
    return {"starter signals": common} | {
        f"{name} signals": [row for row in table if row not in common[1:]]
        for name, table in own.items()
    }


def _relay_tables() -> dict[str, Table]:
    formats: Table = [("Format", "Meaning")]
    for code, described in labels.formats().items():
        values = ", ".join(f"{raw} `{word}`" for raw, word in described.get("values", {}).items())
        bits = ", ".join(f"{bit} {word}" for bit, word in described.get("bits", {}).items())
        parts = (values, bits and f"Bit {bits}", described.get("meaning"))
        formats.append((code, ". ".join(filter(None, parts))))
    codes: Table = [("Element", "Code", "Status register", "Bit")]
    for code, name in sorted(labels.element_names().items()):
        group, bit = elements.status_bit(code)
        register = f"{('trip', 'alarm', 'control')[group]}_status_{1 + bit // 32}"
        codes.append((name, f"{code:04X}", register, str(bit % 32)))
    stored = [(name, r.only_stored) for name, r in mm200.registers().items() if r.only_stored]
    return {
        "mm200 keys": reference.describe_keys(MM200.on("profibus")),
        "mm200 signals": reference.describe_signals(MM200)[0],
        "mm200 actual values": describe_relay("input"),
        "mm200 setpoints": describe_relay("holding"),
        "mm200 only stored": [("Name", "Why"), *stored],
        "mm200 formats": formats,
        "mm200 elements": codes,
    }


def _gateway_tables() -> dict[str, Table]:
    own, motor = reference.describe_signals(MNS_GATEWAY)
    words = {command: f"{word:04X}h" for word, command in switchgear.COMMAND_WORDS.items()}
    bits: dict[str, list[str]] = {}
    for bit, command in switchgear.COMMAND_BITS:
        bits.setdefault(command, []).append(str(bit))
    return {
        "gateway keys": reference.describe_keys(MNS_GATEWAY),
        "gateway signals": own,
        "gateway motor signals": motor,
        "gateway default map": describe_bindings(
            [b for b in default_bindings() if b.table != "input"]
        ),
        "gateway commands": [
            ("Command", "Word", "Bits"),
            *((command, words.get(command, ""), ", ".join(bits[command])) for command in bits),
        ],
        "gateway map signals": [
            ("Kind", "Signals"),
            ("Status bits", _list(m10x.FLAGS)),
            ("Numbers", _list(tuple(m10x.QUANTITIES))),
            ("`trip_code`, from 0", _list(m10x.TRIPS)),
        ],
    }


def _profibus_tables() -> dict[str, Table]:
    types = {"L": "u32", "H": "u16", "B": "u8", "h": "i16", "f": "f32"}
    fields = [
        (str(offset), name, types[code], "" if bit is None else f"{2 - bit // 32}.{bit % 32}")
        for name, (offset, code, bit) in monitoring.FIELDS.items()
    ]
    inputs = [(str(offset), name, str(size)) for name, offset, size in profibus.INPUTS]
    diagnosis = [(str(7 + offset), name, str(size)) for name, offset, size in profibus.EXTENSION]
    return {
        "fs1135 keys": reference.describe_keys(FS1135),
        "fs1135 signals": reference.describe_signals(FS1135)[0],
        "mcontrol signals": reference.describe_signals(MCONTROL)[0],
        "mcontrol fields": [("Offset", "Name", "Type", "Quality code and bit"), *fields],
        "mcontrol events": [
            ("Offset", "Name"),
            *((str(offset), name) for name, offset in monitoring.EVENTS.items()),
        ],
        "mm200 inputs": [("Offset", "Name", "Bytes"), *inputs],
        "mm200 diagnosis": [("Offset", "Name", "Bytes"), *diagnosis],
    }


def _mlink_tables() -> dict[str, Table]:
    own, of_motors = reference.describe_signals(MLINK)
    return {
        "mlink keys": reference.describe_keys(MLINK),
        "mlink signals": own,
        "mlink motor signals": of_motors,
        "mlink modules": mlink.describe_modules(),
        "mlink submodules": mlink.describe_submodules(),
        "mlink events": mlink.describe_events(),
    }


def _board_table() -> Table:
    boards = map(read_board, built_in().values())
    rows = ((b.name, b.title, str(len(b.ports)), f"[diagram](wiring/{b.name}.svg)") for b in boards)
    return [("Name", "Board", "Buses", "Wiring"), *rows]


def _list(names: tuple[str, ...]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _markdown(table: Table) -> str:
    header, *rows = table
    quoted = [
        [
            f"`{cell}`" if title in _CODE_COLUMNS else cell
            for title, cell in zip(header, row, strict=True)
        ]
        for row in rows
    ]
    return "".join(f"| {' | '.join(line)} |\n" for line in (header, ["---"] * len(header), *quoted))


def render() -> dict[Path, str]:
    tables = _starter_tables() | _relay_tables() | _gateway_tables() | _profibus_tables()
    tables |= _mlink_tables()
    tables["boards"] = _board_table()
    tables["map keys"] = reference.describe_keys(USER_MAP)

    def fill(match: re.Match[str]) -> str:
        return match[1] + _markdown(tables.pop(match[2])) + match[3]

    pages = {page: _BLOCK.sub(fill, page.read_text("utf-8")) for page in PAGES}
    if tables:
        raise ValueError(f"no page has a place for {', '.join(tables)}")
    return pages | {
        DOCS / "wiring" / f"{name}.svg": diagram.draw(read_board(path))
        for name, path in built_in().items()
    }


if __name__ == "__main__":
    for path, text in render().items():
        path.write_text(text, "utf-8")
