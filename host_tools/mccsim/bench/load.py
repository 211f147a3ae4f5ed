"""From a bench file and a command line to a checked plan."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from mccsim.bench.resolve import LINK_KINDS, resolve
from mccsim.bench.scenarios import compile_scenarios
from mccsim.config.entries import Entry, Word, parse_spec, read_bench_file
from mccsim.config.plan import Plan
from mccsim.errors import UsageError


def load(path: Path | None, specs: Sequence[str], options: Mapping[str, str]) -> Plan:
    """`specs` and `options`, which are keys of a bus, apply to the first bus."""
    if not path and not specs:
        raise UsageError("there is nothing to run; give a bench file, or --device mcd3000@1")
    entries, scenarios = read_bench_file(path) if path else ([], [])
    entries = entries or [Entry(str(path or "the command line"))]
    first = entries[0]
    first.members += map(parse_spec, specs)
    for key, value in options.items():
        if key in LINK_KINDS:
            first.values = {k: v for k, v in first.values.items() if k not in LINK_KINDS}
            first.directory = Path()
        first.values[key] = Word(value)
        first.places[key] = "--" + key.replace("_", "-")
    buses = resolve(entries)
    return Plan(buses, compile_scenarios(scenarios, buses))
