"""What is done to the firmware's source before mpy-cross. The chip's own tests run the result."""

import ast

import pytest

from benchmarks.benches import bus
from mccsim.bench.resolve import resolve
from mccsim.boards.building import compiling, modules, shrinking
from mccsim.boards.building.sources import PACKAGE, source_of
from mccsim.boards.reader import find_board
from mccsim.config.plan import Plan

MODULES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(PACKAGE.rglob("*.py"))
]


@pytest.fixture
def shrink(tmp_path, monkeypatch):
    """Shrinks a module, which may import the real firmware's."""

    def shrink(source):
        (path := tmp_path / "sample.py").write_text(source)
        monkeypatch.setattr(
            shrinking, "source_of", lambda name: path if name == str(path) else source_of(name)
        )
        return shrinking.shrunk(str(path))

    return shrink


def test_writing_a_tree_out_again_changes_no_byte_of_what_mpy_cross_makes():
    def compiled(name, text):
        return compiling.compile_module(name, text, "armv6m")

    sources = {name: source_of(name).read_text("utf-8") for name in MODULES}
    assert [
        name
        for name, text in sources.items()
        if compiled(name, shrinking.as_source(ast.parse(text))) != compiled(name, text)
    ] == []


def test_constants_are_folded_across_modules_and_leave_no_name(shrink):
    text = shrink(
        "from mccfw.compat import const\n"
        "from mccfw.line import MAX_BURST\n"
        "from mccfw.protocols.modbus import shapes\n"
        "BACK = const(-3)\n"
        "TWICE = const(2 * MAX_BURST)\n"
        "result = [TWICE, shapes.EXCEPTION_BIT, BACK**2, f'{{{BACK:03d}}}']\n"
    )
    exec(text, names := {})
    assert names["result"] == [512, 0x80, 9, "{-03}"]
    assert names.keys() == {"__builtins__", "shapes", "result"}


def test_parameters_are_renamed_without_changing_what_a_function_does(shrink):
    text = shrink(
        "_STEP = 10\n"
        "def outer(first, second=_STEP, baud=0):\n"
        "    a_ = 1000\n"
        "    def inner(first):\n"
        "        return first + second\n"
        "    return inner(2 * first) + a_ + baud + sum(first for first in (_STEP,))\n"
    )
    exec(text, names := {})
    assert names["outer"](1) == 2 + 10 + 1000 + 10
    assert [word for word in ("first", "second", "_STEP") if word in text] == []


def test_declarations_follow_the_names_that_they_are_of(shrink):
    text = shrink(
        "_SEEN = 0\n"
        "def count(total):\n"
        "    def add():\n"
        "        global _SEEN\n"
        "        nonlocal total\n"
        "        _SEEN, total = 5, total + 1\n"
        "    add()\n"
        "    return _SEEN, total\n"
    )
    exec(text, names := {})
    assert names["count"](1) == (5, 2)


def test_only_a_function_that_does_nothing_but_refuse_is_dropped(shrink):
    text = shrink(
        "def abstract():\n"
        "    'For a subclass.'\n"
        "    raise NotImplementedError\n"
        "def partial(kind):\n"
        "    if kind:\n"
        "        return 5\n"
        "    raise NotImplementedError\n"
    )
    exec(text, names := {})
    assert ("abstract" in names, names["partial"](1)) == (False, 5)


def test_no_module_looks_for_a_name_that_shrinking_could_have_removed():
    dynamic = {"globals", "vars", "eval", "exec"}
    assert [
        name
        for name in MODULES
        for node in ast.walk(ast.parse(source_of(name).read_bytes()))
        if isinstance(node, ast.Name) and node.id in dynamic
    ] == []


def test_a_board_imports_each_module_after_those_that_it_needs_and_nothing_that_can_wait():
    plan = Plan(resolve([bus("mm200@5,protocol=profibus")]))
    order = [name.removeprefix("mccfw.") for name in modules.import_order(plan, find_board("pico"))]
    chain = ["plant.motor", "plant.contactors", "devices.mm200.relay", "devices.mm200.profibus"]
    assert [name for name in order if name in chain] == chain
    assert [name for name in order if "fault" in name or "mcd" in name] == []
