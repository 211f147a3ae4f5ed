"""Checks a bench file's scenarios, and turns their steps into control requests."""

import argparse
import re
import shlex
from collections.abc import Sequence
from typing import Any, NoReturn

from mccfw.runtime.scenarios import COMPARISONS
from mccfw.signals import Number, Switch
from mccsim.bench.dry_run import DryRun
from mccsim.config.documents import Condition, Request, ScenarioConfig, StepConfig
from mccsim.config.entries import Entry
from mccsim.config.options import Options, Text
from mccsim.config.plan import Bus
from mccsim.config.registry import labelled
from mccsim.control.actions import add_changes, request_for
from mccsim.errors import UsageError, nearest
from mccsim.maps.points import Format
from mccsim.system.text import number_or_text

MAX_STEPS = 1000

_AFTER = Number("", 0, 3 * 24 * 3600)
_WORDS = Text(1024)
_CONDITION = re.compile(r"(.+?)\s*(==|!=|<=|>=|<|>)\s*(.+)")


class _StepParser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:  # noqa: ANN401
        super().__init__(add_help=False, allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise UsageError(f'{message}; write it as for `mccsim ctl`, like "set pump load 1.5"')


def compile_scenarios(entries: Sequence[Entry], buses: Sequence[Bus]) -> list[ScenarioConfig]:
    """Check each step against a dry run of the bench. Raises UsageError for the first mistake."""
    if not entries:
        return []
    if sum(len(entry.members) for entry in entries) > MAX_STEPS:
        raise UsageError(f"{entries[0].where}: a bench has at most {MAX_STEPS} steps")
    scenarios = [_scenario(entry, number) for number, entry in enumerate(entries, 1)]
    names = [scenario["name"] for scenario in scenarios]
    for number, (entry, scenario) in enumerate(zip(entries, scenarios, strict=True)):
        if scenario["name"] in names[:number]:
            raise entry.mistake("name", f"another scenario is called '{names[number]}'; rename one")
        with DryRun(buses) as dry_run:
            scenario["steps"] = [_step(step, dry_run, names) for step in entry.members]
        waits = any(step["after_ms"] or "when" in step for step in scenario["steps"])
        if scenario["repeat"] and not waits:
            raise entry.mistake("repeat", "it would repeat without a pause; give a step an 'after'")
    return scenarios


def _scenario(entry: Entry, number: int) -> ScenarioConfig:
    options = Options(entry)
    scenario: ScenarioConfig = {
        "name": options.take("name", Text(64), f"scenario{number}"),
        "autostart": options.take("autostart", Switch(), True),
        "repeat": options.take("repeat", Switch(), False),
        "steps": [],
    }
    options.finish()
    if not entry.members:
        raise UsageError(f"{entry.where}: it has no steps; add a [[scenario.step]]")
    return scenario


def _step(entry: Entry, dry_run: DryRun, names: list[str]) -> StepConfig:
    options = Options(entry)
    step: StepConfig = {"after_ms": round(1000 * options.take("after", _AFTER, 0))}
    texts = options.take_given((key, _WORDS) for key in ("when", "do"))
    options.finish()
    if not entry.values:
        raise UsageError(f"{entry.where}: the step is empty; give it 'when', 'after' or 'do'")
    for key, text in texts.items():
        try:
            if key == "when":
                step["when"] = _condition(text, dry_run)
            else:
                step["do"] = _action(text, dry_run, names)
        except (UsageError, ValueError) as error:
            raise entry.mistake(key, f"{key}: {error}") from None
    return step


def _action(text: str, dry_run: DryRun, names: list[str]) -> Request:
    parser = _StepParser()
    add_changes(parser.add_subparsers(required=True, dest="action"))
    request = request_for(dry_run, parser.parse_args(shlex.split(text)))
    if request["op"] == "scenario":
        name = request.get("name", "")
        if name not in names:
            raise UsageError(f"no scenario is called '{name}'; {nearest(name, names)}")
    elif dry_run.request(**request) is not None:
        raise UsageError("it only lists faults; name one")
    else:  # by name, since an address can change
        request["unit"] = dry_run.bench.find(request.get("unit")).name
    return request


def _condition(text: str, dry_run: DryRun) -> Condition:
    match = _CONDITION.fullmatch(text.strip())
    subject, limit = (shlex.split(match[1]), shlex.split(match[3])) if match else ([], [])
    if not match or len(subject) != 2 or len(limit) != 1:
        operators = " ".join(COMPARISONS)
        raise UsageError(f'write it like "pump state == running", with one of {operators}')
    (unit, signal), operator, (word,) = subject, match[2], limit
    present = dry_run.raw(unit, signal, for_any_motor=True)
    unit = dry_run.bench.find(unit).name
    if isinstance(present, dict):
        return _register_condition(unit, present, operator, word)
    value = Switch().parse(signal, word) if isinstance(present, bool) else number_or_text(word)
    if isinstance(present, str) and operator not in ("==", "!="):
        raise UsageError(f"{signal} is a word; compare it with == or !=")
    if isinstance(present, str):
        value = _known_word(dry_run, unit, signal, word.lower())
    elif isinstance(value, str):
        raise UsageError(f"{signal} is a number, not '{word}'")
    return Condition(unit, [signal], "", operator, value)


def _known_word(dry_run: DryRun, unit: str, signal: str, word: str) -> str:
    """A misspelt state would never come, and the scenario would wait for ever."""
    words = dry_run.words(unit, signal)
    if words and word not in words:
        raise UsageError(f"{signal} is never '{word}'; {nearest(word, words)}")
    return word


def _register_condition(unit: str, point: dict[str, Any], operator: str, word: str) -> Condition:
    """By raw places, so that a board need not look the name up each time."""
    form = labelled(Format.from_json(point))
    if form.type == "string" or point["size"] != form.words:
        raise UsageError("only a single number can be compared")
    places = [f"{point['table']}:{point['address'] + n}" for n in range(form.words)]
    layout, words_reversed = form.struct_form()
    if words_reversed:
        places.reverse()
    return Condition(unit, places, layout, operator, form.raw_value(word))
