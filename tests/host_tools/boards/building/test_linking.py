"""The linker, on small programs of its own. Each is run by CPython once it is linked."""

import ast
import itertools
import subprocess
import sys
import textwrap

import pytest

from mccsim.boards.building import sources
from mccsim.boards.building.linking.program import Layout, link
from mccsim.boards.building.linking.symbols import LinkError

NUMBERS = itertools.count()  # The linker remembers modules by their names.


class Linked:
    def __init__(self, folder, main, modules, on_demand=(), words=(), size=10_000):
        """In the sources, `toy` stands for the package."""
        package = f"mccfw.toy{next(NUMBERS)}"
        source = folder / package.replace(".", "/")
        source.mkdir(parents=True)
        main = textwrap.dedent(main).replace("toy", package)
        for name, text in {"__init__": "", "main": main}.items():
            (source / f"{name}.py").write_text(text)
        for name, text in modules.items():
            (source / f"{name}.py").write_text(textwrap.dedent(text).replace("toy", package))
        (folder / "mccfw/construction.py").write_text("def release(): pass")
        early = tuple(f"{package}.{name}" for name in modules if name not in (*on_demand, "absent"))
        late = tuple((f"{package}.{name}",) for name in on_demand)
        layout = Layout(f"{package}.main", (early,), late, frozenset(), frozenset(words), size)
        self.program = link(layout)
        self.text = "\n".join(self.program.parts.values())
        self._folder, self._main = folder / "board", self.program.script(main)

    def printed(self):
        (self._folder / "mccfw").mkdir(parents=True)
        for name, text in self.program.parts.items():
            (self._folder / f"{name.replace('.', '/')}.py").write_text(text)
        (self._folder / "main.py").write_text(self._main)
        words = sys.executable, "-S", "-E", "main.py"
        run = subprocess.run(words, cwd=self._folder, capture_output=True, text=True, check=False)
        return (run.stdout + run.stderr).strip()


@pytest.fixture
def linked(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "PACKAGE", tmp_path / "mccfw")
    return lambda *arguments, **keys: Linked(tmp_path, *arguments, **keys)


class TestSymbols:
    @pytest.mark.parametrize("size", [1, 10_000], ids=["a part each", "one part"])
    def test_globals_of_one_name_in_two_modules_stay_apart(self, linked, size):
        modules = {
            "pump": "RATING = [7]\ndef rating(): return RATING[0]",
            "fan": """
                from toy import pump
                from toy.pump import rating as pump_rating
                RATING = [30]
                def rating(): return RATING[0], pump.RATING[0], pump_rating()
            """,
        }
        program = linked("from toy.fan import rating\nprint(rating())", modules, size=size)
        assert program.printed() == "(30, 7, 7)"
        assert "RATING" not in program.text

    def test_docstrings_and_annotations_do_not_move_a_module_to_another_part(self, linked):
        pump = f'def rating(amps: dict[str, int]) -> int:\n    "{"Long. " * 99}"\n    return 7'
        program = linked("", {"pump": pump, "fan": "def rating(): return 30"}, size=2)
        assert len(set(program.program.homes.values())) == 1

    def test_a_local_hides_a_global_in_each_kind_of_scope(self, linked):
        module = """
            level = [1]
            def levels(given=level):
                def inner(level): return level
                try:
                    raise ValueError(4)
                except ValueError as level:
                    caught = level.args[0]
                return given, inner(2), (lambda level: level)(3), caught
            def more():
                return [level + 4 for level in level], level
        """
        main = "from toy.tank import levels, more\nprint(levels(), more())"
        assert linked(main, {"tank": module}).printed() == "([1], 2, 3, 4) ([5], [1])"

    def test_a_class_sees_its_own_names_and_the_globals(self, linked):
        module = """
            lowest, highest, margin = [1], [9], [5]
            class Range:
                lowest = lowest + [2]
                both = lowest + highest
                def spare(self, by=margin): return self.both + lowest + by
        """
        main = "from toy.limits import Range\nprint(Range().spare())"
        assert linked(main, {"limits": module}).printed() == "[1, 2, 9, 1, 5]"

    @pytest.mark.parametrize(
        ("module", "complaint"),
        [
            ("from toy import other\ndef run(): return [other]", "as a value"),
            ("from toy import other\ndef run(): other.COUNT = 2", "must not rebind"),
            ("COUNT = 1\ndef run():\n global COUNT\n COUNT = 2", "must not rebind"),
            ("def run():\n from toy import other", "not the module itself"),
            (
                "from math import sin as cos\nfrom toy.other import f\ndef run(): f(cos)",
                "different",
            ),
        ],
    )
    def test_what_would_mean_something_else_when_linked_is_refused(self, linked, module, complaint):
        other = "from math import cos\nCOUNT = 1\ndef f(_): return cos"
        with pytest.raises(LinkError, match=complaint):
            linked("from toy.bad import run", {"other": other, "bad": module})


class TestPruning:
    def test_what_nothing_refers_to_is_left_out(self, linked):
        module = """
            import struct
            UNUSED_TABLE = {"in the table": 1}
            def packed(): return struct.pack("in the function")
            class Unused:
                def amps(self): return "in the class"
            class Meter:
                def __len__(self): return 3
                def amps(self): return len(self)
                def volts(self): return "in the method", packed()
        """
        program = linked("from toy.meter import Meter\nprint(Meter().amps())", {"meter": module})
        assert program.printed() == "3"
        assert [word for word in ("in the", "import struct") if word in program.text] == []

    def test_a_late_import_loads_its_part_then_and_one_that_is_not_shipped_fails(self, linked):
        modules = {
            "loop": """
                def run(rare):
                    print("running")
                    if rare:
                        from toy.absent import Thing
                        return Thing()
                    from toy.late import answer
                    return answer()
            """,
            "late": "print('loading')\ndef answer(): return 42",
            "absent": "class Thing: pass",
        }
        main = "from toy.loop import run\nprint(run(False))\nrun(True)"
        lines = linked(main, modules, on_demand=["late"]).printed().splitlines()
        assert (lines[:3], lines[-1]) == (["running", "loading", "42"], "ImportError")


class TestNaming:
    def test_attributes_that_are_looked_up_by_name_keep_it(self, linked):
        module = """
            class Motor:
                def __init__(self):
                    self.in_code, self.in_a_file, self.current_a, self.hidden = 1, 2, 3, 4
                def readings(self, name, phase):
                    names = "in_code", name, "current_" + phase
                    return [getattr(self, each) for each in names], self.hidden
        """
        main = "from toy.motor import Motor\nprint(Motor().readings('in_a_file', 'a'))"
        program = linked(main, {"motor": module}, words=["in_a_file"])
        assert (program.printed(), "hidden" in program.text) == ("([1, 2, 3], 4)", False)

    def test_an_attribute_that_a_built_in_type_has_too_keeps_its_name(self, linked):
        module = "class Tally:\n def count(self, items): return items.count(1)"
        main = "from toy.tally import Tally\nprint(Tally().count([1, 1, 2]))"
        assert linked(main, {"tally": module}).printed() == "2"

    def test_only_attributes_that_no_object_has_together_share_a_name(self, linked):
        module = """
            class Base:
                inherited = 1
            class Pump(Base):
                def __init__(self): self.flow = 2
            class Fan:
                def __init__(self): self.draught = 3
            class Tagged:
                tagged = 0
            def tag(thing):
                thing.tagged = 4
                return thing
            def everything():
                pump, fan = tag(Pump()), tag(Fan())
                return pump.inherited, pump.flow, fan.draught, fan.tagged, Tagged.tagged
        """
        program = linked("from toy.plant import everything\nprint(everything())", {"plant": module})
        assert program.printed() == "(1, 2, 3, 4, 0)"
        assert len(set(program.program.names.attributes.values())) == 3

    def test_a_traceback_can_be_told_in_the_real_names(self, linked):
        module = """
            class Pump:
                def prime(self): return 1 // 0
            class Fan:
                def spin(self): return Pump().prime()
        """
        program = linked("from toy.plant import Fan\nFan().spin()", {"plant": module})
        names = [line.split()[-1] for line in program.printed().splitlines() if "part1" in line]
        real = [program.program.functions["mccfw.part1", name] for name in names]
        assert [name.split(".", 2)[2] for name in real] == ["plant.Fan.spin", "plant.Pump.prime"]


BUILDER = """
    def build():
        from mccfw.construction import release
        pump = Pump()
        release()
        return pump
"""


class TestOverlay:
    def overlay(self, program):
        functions = program.program.functions
        return sorted(n.split(".", 3)[3] for (p, _), n in functions.items() if "construction" in p)

    def test_what_only_builds_is_dropped_and_comes_back_for_the_next_bench(self, linked):
        module = """
            import math
            def rating(): return math.floor(7.5)
            class Motor:
                def __init__(self): self.amps = rating()
            class Pump(Motor):
                def __init__(self):
                    super().__init__()
                    self.prime()
                def prime(self): self.amps += 1
                def run(self): return self.amps
        """
        main = """
            import sys
            from toy.plant import build
            for pump in build(), build():
                print(pump.run(), type(pump).__init__, "mccfw.construction" in sys.modules)
        """
        program = linked(main, {"plant": module + textwrap.indent(BUILDER, 8 * " ")})
        assert program.printed().splitlines() == ["8 None False"] * 2
        assert self.overlay(program) == ["Motor.__init__", "Pump.__init__", "Pump.prime", "rating"]

    @pytest.mark.parametrize(
        "line",
        [
            "self.later = self.answer",
            "self.later = lambda: self.answer()",
            "self.later = (self.answer() for _ in 'x').__next__",
            "self.later = self.answers().__next__",
            "self.later = getattr(self, 'answer')",
        ],
    )
    def test_what_may_be_called_later_stays_with_all_that_it_calls(self, linked, line):
        module = f"""
            def forty_two(): return Number().value
            class Number:
                def __init__(self): self.value = 42
            class Pump:
                def __init__(self): {line}
                def answer(self): return forty_two()
                def answers(self): yield self.answer()
        """
        main = "from toy.plant import build\nprint(build().later())"
        program = linked(main, {"plant": module + textwrap.indent(BUILDER, 8 * " ")})
        assert program.printed() == "42"


def test_the_commonest_names_are_met_first_by_the_compiler(linked):
    module = "def run(x): return x.rare, x.often, x.often"
    first_line = linked("from toy.a import run", {"a": module}).text.splitlines()[0]
    (never,) = ast.parse(first_line).body
    assert ast.unparse(never.test) == "not __name__"
    assert 0 < first_line.index("often") < first_line.index("rare")
