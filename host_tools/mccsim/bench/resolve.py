"""Checks entries and fills in what they leave out."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mccfw.protocols import MCD_MASTER, MODBUS, PROFIBUS
from mccfw.signals import Choice, Integer, Number, Signal, Switch
from mccsim.bench.ethernet import INTERFACE, check_ethernet, check_interfaces
from mccsim.config.entries import Entry
from mccsim.config.kind import Kind
from mccsim.config.options import Options, Text
from mccsim.config.pairs import SUBNETWORK
from mccsim.config.plan import Bus, Group, LineSettings, LinkSettings
from mccsim.config.registry import KINDS, kind_name, kind_of
from mccsim.errors import UsageError, nearest
from mccsim.protocols.registry import PROTOCOLS
from mccsim.system.network import LOOPBACK

LINK_KINDS = ("link", "port", "listen", INTERFACE)
MODBUS_TCP = "modbus_tcp"
BUS_FLAGS = ("echo", "pace")
MAX_BUSES = 32

LINE_OPTIONS: dict[str, Signal] = {
    "baud": Integer("", 1200, 500000),
    "parity": Choice("", "none", "even", "odd"),
    "stop_bits": Integer("", 1, 2),
    "strict": Switch(),
    "reply_delay_ms": Number("", 0, 250),
    "frame_timeout_ms": Integer("", 20, 10000),
}
_READY_FIELDS = ("runtime", "crc", "control")  # beside which the ready line names each bus
_NOT_FOR_CAN = ("parity", "stop_bits", "reply_delay_ms", "echo")
_SUBNETWORK_BAUD = 9600  # until a master gives the gateway its parameters
_NAME = Text(64)
_PATH = Text(4096)


@dataclass(frozen=True)
class _Devices:
    kind: Kind
    protocol: str
    group: Group


def resolve(entries: list[Entry]) -> list[Bus]:
    """Check the entries of a bench's buses, and fill in the defaults. Raises UsageError."""
    if len(entries) > MAX_BUSES:
        raise UsageError(f"{entries[MAX_BUSES].where}: a bench has at most {MAX_BUSES} buses")
    names: dict[str, str] = {}
    mastered = {str(device.values.get(SUBNETWORK)) for bus in entries for device in bus.members}
    several = sum(bool(entry.members) for entry in entries) > 1
    buses = [_bus(entry, n, several, names, mastered) for n, entry in enumerate(entries, 1)]
    check_interfaces(buses)
    for name in dict.fromkeys(group.kind for bus in buses for group in bus.groups):
        kind_of(name).check(buses)
    return buses


def _bus(
    entry: Entry, number: int, several: bool, names: dict[str, str], mastered: set[str]
) -> Bus:
    options = Options(entry)
    name = options.take("name", _NAME, f"bus{number}")
    given = options.take_given(LINE_OPTIONS.items())
    flags = options.take_given((key, Switch()) for key in BUS_FLAGS)
    link = _link(options)
    tcp = options.take(MODBUS_TCP, _PATH)
    options.finish()
    if not re.fullmatch(r"[^\s=]+", name) or name in _READY_FIELDS:
        taken = ", ".join(_READY_FIELDS)
        raise entry.mistake("name", f"a bus's name is one word without '=', other than {taken}")
    _claim(names, name, entry)
    if not entry.members and name not in mastered:
        raise UsageError(
            f"{entry.where}: there are no devices; add a [[bus.device]], or --device mcd3000@1"
        )
    # Default names say which bus only when that is needed to tell units apart.
    members = _members(entry.members, f"{name}-" if several else "", names)
    protocol = members[0].protocol if members else MCD_MASTER
    check_ethernet(entry, protocol)
    line = _line(entry, protocol, [member.kind for member in members], given)
    if protocol != MODBUS and tcp:
        message = f"this bus speaks the {PROTOCOLS[protocol].title} protocol; serve it with listen"
        raise entry.mistake(MODBUS_TCP, message)
    for key in _NOT_FOR_CAN:
        if PROTOCOLS[protocol].medium == "can" and key in given | flags:
            raise entry.mistake(key, f"a CAN bus has no {key}; remove it")
    if flags.get("pace") and link.kind == "port":
        raise entry.mistake("pace", "a real port keeps its own pace; remove pace")
    modbus_tcp = LinkSettings(MODBUS_TCP, tcp, entry.place(MODBUS_TCP)) if tcp else None
    return Bus(name, protocol, line, link, [m.group for m in members], modbus_tcp, **flags)


def _line(entry: Entry, protocol: str, kinds: list[Kind], given: dict[str, Any]) -> LineSettings:
    rules = PROTOCOLS[protocol]
    if protocol == MCD_MASTER and "baud" in given:
        raise entry.mistake("baud", "the gateway's first parameter sets this rate; remove it")
    defaults = {
        "baud": min((kind.default_baud for kind in kinds), default=_SUBNETWORK_BAUD),
        "parity": rules.default_parity or kinds[0].default_parity,
    }
    line = LineSettings(**defaults | given)
    if rules.rates and line.baud not in rules.rates:
        rates = ", ".join(map(str, rules.rates))
        raise entry.mistake(
            "baud", f"the {rules.title} protocol has no {line.baud} bit/s; use {rates}"
        )
    for kind in kinds:
        if kind.rates and line.baud not in kind.rates:
            rates = ", ".join(map(str, kind.rates))
            name = "mccsim's PROFIBUS" if protocol == PROFIBUS else kind.name
            raise entry.mistake("baud", f"{name} has no {line.baud} bit/s; use {rates}")
    if protocol != MODBUS and line.strict:
        message = f"strict is a Modbus rule; remove it from this {rules.title} bus"
        raise entry.mistake("strict", message)
    if rules.is_always_8e1 and (line.parity, line.stop_bits) != ("even", 1):
        key = "stop_bits" if line.parity == "even" else "parity"
        problem = f"{rules.title} always has even parity and one stop bit"
        raise entry.mistake(key, f"{problem}; remove {key}")
    return line


def _link(options: Options) -> LinkSettings:
    entry = options.entry
    given = options.take_given((kind, _PATH) for kind in LINK_KINDS)
    if not given:
        return LinkSettings("listen", f"{LOOPBACK}:0", entry.where)
    (kind, target), *others = given.items()
    for other, _ in others:
        raise entry.mistake(
            other, f"a bus has one of link, port, listen and interface; drop {kind} or {other}"
        )
    if kind == "link":
        target = str(entry.directory / target)
    return LinkSettings(kind, target, entry.place(kind))


def _members(entries: list[Entry], prefix: str, names: dict[str, str]) -> list[_Devices]:
    members: list[_Devices] = []
    taken: dict[int, str] = {}
    for entry in entries:
        member = _devices(entry, prefix)
        if members and member.protocol != members[0].protocol:
            raise entry.mistake(
                "protocol",
                f"it speaks {member.protocol}, but the bus already carries "
                f"{members[0].protocol}; give each protocol a [[bus]] of its own in a bench file",
            )
        for name, address in member.group.units:
            if address in taken:
                message = f"address {address} is taken by {taken[address]}; choose another"
                raise entry.mistake("address", message)
            taken[address] = name
            _claim(names, name, entry)
        members.append(member)
    return members


def _devices(entry: Entry, prefix: str) -> _Devices:
    options = Options(entry)
    text = options.take("kind", _PATH, "")
    label = _kind_name(entry, text)
    kind = kind_of(label)
    protocol = options.take("protocol", Choice("", *kind.protocols), kind.protocols[0])
    kind = kind.on(protocol)
    addresses = _addresses(entry, options.take("address", _NAME, str(kind.default_address)), kind)
    name = options.take("name", _NAME)
    settings, compiled_map = kind.configure(options, protocol)
    options.finish(f"`mccsim devices {text}` lists the keys")
    stem = name or prefix + Path(text).stem
    units = [(f"{stem}-{address}", address) for address in addresses]
    if name and len(addresses) == 1:
        units = [(name, addresses[0])]
    group = Group(label, kind.module(settings), units, list(settings.items()), compiled_map, entry)
    return _Devices(kind, protocol, group)


def _kind_name(entry: Entry, name: str) -> str:
    kind = kind_name(name)
    if kind is None:
        cure = nearest(name, KINDS, f"use {', '.join(KINDS)} or the path of a .csv register map")
        problem = f"no kind of device is called '{name}'" if name else "the device has no kind"
        raise entry.mistake("kind", f"{problem}; {cure}")
    return kind


def _addresses(entry: Entry, text: str, kind: Kind) -> range:
    match = re.fullmatch(r"\s*(\d+)\s*(?:-\s*(\d+)\s*)?", text, re.ASCII)
    first, last = (int(match[1]), int(match[2] or match[1])) if match else (-1, -1)
    if not kind.first_address <= first <= last <= kind.last_address:
        raise entry.mistake(
            "address",
            f"'{text}' is not an address from {kind.first_address} to {kind.last_address}, "
            "or a range such as 3-23",
        )
    return range(first, last + 1)


def _claim(names: dict[str, str], name: str, entry: Entry) -> None:
    if name.isdigit():
        raise entry.mistake("name", f"the name '{name}' would be taken for an address; add a word")
    if name in names:
        raise entry.mistake(
            "name", f"the name '{name}' is already used ({names[name]}); rename one"
        )
    names[name] = entry.where
