from collections import Counter

from tests.support.served import PATIENCE, ROOT, outcomes, run_python

BENCHES = ROOT / "hil" / "benches"


def check(folder, *words, **popen):
    """`mccsim check`, with what became of each test."""
    result = run_python("-m", "mccsim", "check", "--timeout", PATIENCE, *words, cwd=folder, **popen)
    result.outcomes = outcomes(folder / "mccsim-report" / "junit.xml")
    result.totals = Counter(result.outcomes.values())
    return result


def passed_on_chip(chip, buses, flash, folder):
    """The chip runs by itself, and the check is given nothing but its ports."""
    chip.power_on(flash)
    ports = []
    for index, bus in enumerate(buses):
        chip.set_line(index, bus.line, protocol=bus.protocol)
        ports += ["--port", f"socket://{chip.address(f'bus{index}')}"]
    chip.run_freely()
    result = check(folder, "--control", f"socket://{chip.address('console')}", *ports)
    assert result.returncode == 0, result.stdout
    return result.totals["passed"]
