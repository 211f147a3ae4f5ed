"""The interpreters that the firmware is tested on."""

import subprocess

from mccsim.boards.emulator import toolchain
from mccsim.serving.runtimes import micropython


def require_runtime(name):
    """Raises what makes a test skip. In a child process, a missing tool would be a failure."""
    if name == "micropython":
        micropython.command()
    if name == "rp2040":
        toolchain.read_image(None)
        toolchain.environment()


def run_micropython(source, directory, **environment):
    """Runs a script under MicroPython's unix port, with the firmware importable."""
    script = directory / "script.py"
    script.write_text(source)
    result = subprocess.run(
        [*micropython.command(), "-X", "heapsize=16M", str(script)],
        env=micropython.environment() | environment,
        capture_output=True,
        text=True,
        check=False,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout.strip()
