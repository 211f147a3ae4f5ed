"""Coverage-guided fuzzing. Usage: python -m tools.fuzz SECONDS [TARGET]; by default, each in turn.

What it learns, and any input that fails, stays in .fuzz.
"""

import subprocess
import sys
from importlib import import_module
from pathlib import Path

_WORDS = (
    "current", "load", "silent", "delay", "clear", "cycle", "true", "null", "1e999", '"00"', "f32",
    "u32", "string", "dcba", "run", "bit0=", "sine 1 2 3", "B10", "C22", "P12", "motor_starts",
)  # fmt: skip


def main() -> int:
    seconds, *chosen = sys.argv[1:]
    atheris = import_module("atheris")
    with atheris.instrument_imports(include=["mccfw", "mccsim"] if chosen else ["nothing"]):
        targets = import_module("tests.support.targets").TARGETS
    if not chosen:
        runs = [subprocess.run([sys.executable, "-m", "tools.fuzz", seconds, t]) for t in targets]
        return int(any(run.returncode for run in runs))
    folder = Path(".fuzz", chosen[0])
    folder.mkdir(parents=True, exist_ok=True)
    words = folder.with_suffix(".dict")
    words.write_text("".join('"{}"\n'.format(word.replace('"', r"\"")) for word in _WORDS))
    options = [
        f"-max_total_time={seconds}",
        "-timeout=30",
        "-max_len=200",
        "-len_control=0",
        f"-artifact_prefix={folder}-",
    ]
    atheris.Setup([sys.argv[0], *options, f"-dict={words}", str(folder)], targets[chosen[0]])
    atheris.Fuzz()
    return 0


if __name__ == "__main__":
    sys.exit(main())
