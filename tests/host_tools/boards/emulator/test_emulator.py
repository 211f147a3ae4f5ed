import subprocess
from pathlib import Path

import pytest

from mccsim.boards.emulator import toolchain
from mccsim.boards.emulator.rig import SECOND
from mccsim.errors import UsageError
from tests.support.uf2 import uf2


@pytest.mark.parametrize("name", ["additions", "thumb", "timing", "uart"])
def test_the_additions_to_rp2040js(name):
    suite = Path(__file__).with_name(f"{name}.test.mjs")
    result = subprocess.run(
        [toolchain.node(), "--test", suite],
        env=toolchain.environment(),
        capture_output=True,
        text=True,
        check=False,
    )
    assert result.returncode == 0, result.stdout


def test_a_run_repeats_to_the_cycle(rig):
    def run():
        rig.boot_to_prompt()
        return rig.execute("import time; print(sum(range(999)), time.ticks_us())"), rig.now

    assert run() == run()


def test_files_survive_a_watchdog_reset(rig):
    rig.boot_to_prompt()
    rig.execute("kept = open('note', 'w'); kept.write('hello'); kept.close()")
    rig.begin("import machine; machine.WDT(timeout=50)")
    rig.wait(SECOND)
    rig.interrupt()
    assert rig.execute("print(open('note').read(), 'kept' in globals())") == "hello False"


def test_a_uf2_is_laid_out_as_in_flash(write_map):
    path = write_map(uf2((0x10000200, b"b" * 256), (0x10000000, b"a" * 256)), "pico.uf2")
    assert toolchain.read_image(path) == b"a" * 256 + b"\xff" * 256 + b"b" * 256


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"x" * 512, "not a UF2"),
        (uf2((0x10000000, b"a"))[:500], "not a whole UF2"),
        (uf2((0x10000000, b"a"), family=0xE48BFF59), "another chip"),
    ],
)
def test_a_wrong_image_is_refused(write_map, content, message):
    with pytest.raises(UsageError, match=message):
        toolchain.read_image(write_map(content, "pico.uf2"))
