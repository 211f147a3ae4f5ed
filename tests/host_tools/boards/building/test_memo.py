"""The slow steps of a build are kept between runs, and never change its result."""

import os
import time

import pytest

from mccsim.boards.building import memo


@pytest.fixture
def firmware(tmp_path, monkeypatch):
    monkeypatch.setenv("MCCSIM_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(memo, "PACKAGE", tmp_path / "mccfw")
    memo.PACKAGE.mkdir()
    (memo.PACKAGE / "pump.py").write_text("RATING = 7")
    yield memo.PACKAGE / "pump.py"
    memo._version.cache_clear()


@pytest.fixture
def builds(tmp_path):
    return tmp_path / "cache" / "builds"


def steps_run(*arguments):
    """Calls a step as a new process would. Returns how often it really ran."""
    runs = []

    def step(words):
        runs.append(words)
        return sorted(words)

    memo._version.cache_clear()
    for words in arguments:
        assert memo.remembered(step)(frozenset(words)) == sorted(words)
    return len(runs)


def test_a_step_runs_once_for_each_argument(firmware):
    assert (steps_run("ab", "c"), steps_run("ba", "c", "d")) == (2, 1)


def test_it_runs_again_when_the_firmware_changes(firmware):
    steps_run("a")
    firmware.write_text("RATING = 8")
    assert (steps_run("a"), steps_run("a")) == (1, 0)


def test_an_entry_that_is_cut_short_is_not_used(firmware, builds):
    steps_run("ab")
    (entry,) = builds.rglob("*.pickle")
    entry.write_bytes(entry.read_bytes()[:-3])
    assert steps_run("ab") == 1


def test_it_works_where_the_cache_cannot_be_written(firmware, monkeypatch):
    monkeypatch.setenv("MCCSIM_CACHE", str(firmware / "cache"))
    assert steps_run("a", "a") == 2


def test_other_versions_are_removed_after_a_week(firmware, builds):
    for name, days in (("old", 8), ("recent", 6)):
        (builds / name).mkdir(parents=True)
        os.utime(builds / name, (time.time() - days * 86400,) * 2)
    steps_run("a")
    assert [(builds / name).exists() for name in ("old", "recent")] == [False, True]
