"""The walk-through in docs/architecture.md, followed to the letter in a copy of the source."""

import os
import re
import shlex
import shutil

from tests.support.served import ROOT, run_python

PAGE = (ROOT / "docs" / "architecture.md").read_text("utf-8")
STEPS = PAGE.partition("## Adding a device")[2].partition("\n## ")[0]
REGISTRY = "host_tools/mccsim/config/registry.py"


def block_after(words):
    return re.search(rf"(?s){re.escape(words)}\w*\n(.*?)```", STEPS)[1]


def test_the_walk_through_adds_a_device_that_works(tmp_path):
    for folder in ("firmware", "host_tools", "boards"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for name, text in re.findall(r"(?ms)^`(\S+)`:\n\n```\w+\n(.*?)^```", STEPS):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text, "utf-8")
    registry, opening = tmp_path / REGISTRY, "_BUILT_IN = {\n"
    line = block_after(f"`{REGISTRY}`:\n\n```")
    registry.write_text(registry.read_text("utf-8").replace(opening, opening + line), "utf-8")

    path = os.pathsep.join(str(tmp_path / folder) for folder in ("firmware", "host_tools"))
    printed = []
    for command in block_after("```console").splitlines():
        result = run_python("-m", *shlex.split(command), cwd=tmp_path, env={"PYTHONPATH": path})
        assert result.returncode == 0, result.stdout + result.stderr
        printed.append(result.stdout)
    described, built, tested = printed
    assert re.search(r"jammed +on or off +off +The stem does not move", described)
    assert "KB of heap" in built
    assert "1 passed" in tested


def test_the_files_that_the_page_names_are_there():
    homes = {"mccsim": ROOT / "host_tools", "mccfw": ROOT / "firmware"}
    named = re.findall(r"`((mccsim|mccfw)/[\w/]+(?:\.py)?)`", PAGE.replace("/NAME", ""))
    assert len(named) > 10
    assert [name for name, package in named if not (homes[package] / name).exists()] == []
