"""What the user wrote, in a bench file or on the command line, with where each part came from."""

import re
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mccsim.errors import UsageError, nearest
from mccsim.system.text import read_text

FORMAT = 1
MAX_MEGABYTES = 1

MAP_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
# A map's path may itself hold @ or a comma, so its suffix marks the end.
_SUFFIX = "|".join(map(re.escape, MAP_SUFFIXES))
_KIND = re.compile(rf"[^=]*?(?:{_SUFFIX})(?=[@,]|$)|[^@,]*", re.IGNORECASE)
_KEY = re.compile(r"""\s*\[*["']?([\w-]+)["']?\s*[=\].]""")


@dataclass
class Entry:
    """A table of a bench file. Its keys are unchecked, and its paths relative to `directory`."""

    where: str
    values: dict[str, Any] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)
    directory: Path = Path()
    members: list["Entry"] = field(default_factory=list)  # a bus's devices, a scenario's steps

    def place(self, key: str) -> str:
        return self.places.get(key) or self.places.get(key.partition(".")[0], self.where)

    def mistake(self, key: str, message: str) -> UsageError:
        return UsageError(f"{self.place(key)}: {message}")


def parse_spec(spec: str) -> Entry:
    """KIND[@ADDRESS[-ADDRESS]][,key=value]..."""
    entry = Entry(f"--device {spec}")
    match = _KIND.match(spec)
    kind = match[0] if match else ""
    address, *options = spec[len(kind) :].split(",")
    entry.values["kind"] = kind.strip()
    if address:
        entry.values["address"] = address.removeprefix("@")
    for option in options:
        key, equals, value = (part.strip() for part in option.partition("="))
        if not equals:
            raise entry.mistake(key, f"'{option}' is not key=value; write it like load=0.9")
        if key in entry.values:
            raise entry.mistake(key, f"'{key}' is given twice; keep one")
        entry.values[key] = Word(value)
    return entry


class Word(str):
    """Text from a command line, which is a number if the option that it is for takes one."""


def read_bench_file(path: Path) -> tuple[list[Entry], list[Entry]]:
    """The file's buses, and its scenarios."""
    top, tables = read_document(path, {"bus": "device", "scenario": "step"})
    for key in top.values:
        cure = "put devices under a [[bus]], as [[bus.device]], and settings under either"
        raise top.mistake(key, f"unknown key '{key}'; {nearest(key, ['format', *tables], cure)}")
    return tables["bus"], tables["scenario"]


def read_document(path: Path, nouns: dict[str, str]) -> tuple[Entry, dict[str, list[Entry]]]:
    """A TOML file's own keys, and its [[noun]] tables. `nouns` gives each one's inner tables."""
    text = read_text(path, MAX_MEGABYTES)
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise UsageError(f"{path}: it is not valid TOML: {error}") from None
    places = _Places(path, text, nouns)
    top = places.entry("", (), document)
    if str(top.values.pop("format", FORMAT)) != str(FORMAT):
        raise top.mistake("format", f"this mccsim reads format {FORMAT} only; is it out of date?")
    return top, {noun: _entries(top, noun, member, places) for noun, member in nouns.items()}


def _entries(top: Entry, noun: str, member: str, places: "_Places") -> list[Entry]:
    entries = []
    for index, table in enumerate(_tables(top, noun, f"[[{noun}]]")):
        entry = places.entry(noun, (index,), table)
        for number, inner in enumerate(_tables(entry, member, f"[[{noun}.{member}]]")):
            entry.members.append(places.entry(noun, (index, number), _dotted(inner)))
        entries.append(entry)
    return entries


def _dotted(table: dict[str, Any]) -> dict[str, Any]:
    """TOML reads `motor5.load = 1` as a table. Here it is one key, as on the command line."""
    flat = {}
    for key, value in table.items():
        inner = value if isinstance(value, dict) and value else None
        flat |= {f"{key}.{name}": inner[name] for name in inner} if inner else {key: value}
    return flat


def _tables(parent: Entry, key: str, header: str) -> list[dict[str, Any]]:
    tables = parent.values.pop(key, [])
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise parent.mistake(key, f"write each {key} as a {header} table, with double brackets")
    return tables


class _Places:
    """The line of each table and key, which tomllib does not keep."""

    def __init__(self, path: Path, text: str, nouns: dict[str, str]) -> None:
        self._path = path
        self._nouns = nouns
        outers, inners = "|".join(nouns), "|".join(nouns.values())
        headers = re.compile(rf"\s*\[\[\s*({outers})\s*(\.\s*(?:{inners})\s*)?]]")
        self._lines: dict[tuple[str, tuple[int, ...]], dict[str, int]] = {("", ()): {}}
        counts: dict[str, tuple[int, int]] = dict.fromkeys(nouns, (-1, -1))
        keys = top = self._lines["", ()]
        for number, line in enumerate(text.split("\n"), 1):
            if header := headers.match(line):
                outer, inner = counts[header[1]]
                counts[header[1]] = position = (outer, inner + 1) if header[2] else (outer + 1, -1)
                keys = self._lines[header[1], position if header[2] else position[:1]] = {
                    "": number
                }
            elif key := _KEY.match(line):
                (top if line.lstrip().startswith("[") else keys).setdefault(key[1], number)

    def entry(self, noun: str, position: tuple[int, ...], values: dict[str, Any]) -> Entry:
        lines = self._lines.get((noun, position), {})
        places = {key: f"{self._path}, line {number}" for key, number in lines.items()}
        # An inline table has no line of its own, so it is named by its position.
        nouns = zip((noun, self._nouns.get(noun)), position, strict=False)
        where = places.pop("", f"{self._path}{''.join(f', {word} {n + 1}' for word, n in nouns)}")
        return Entry(where, dict(values), places, self._path.parent)
