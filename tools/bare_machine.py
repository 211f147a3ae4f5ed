"""Runs the tests with optional tools hidden: `make test-bare`.

Each test has to pass, or to skip with a line on how to get what it lacks.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

ROOT = Path(__file__).parents[1]
_ALWAYS_THERE = ("sh", "cat", "env", "id", "make", "sleep", "true", "uname")
# With these, a test can get further before it meets what is still missing.
_USUAL_ON_LINUX = ("git", "ip", "mount", "node", "npm", "nsenter", "ps", "sysctl", "unshare")
_CURE = re.compile(r"\binstall\b|`make ")


def run_tests(programs: tuple[str, ...], arguments: list[str]) -> dict[str, str]:
    """With only these on the PATH and an empty cache. Returns why each skipped test was."""
    with tempfile.TemporaryDirectory() as scratch:
        folder, report = Path(scratch, "bin"), Path(scratch, "junit.xml")
        folder.mkdir()
        for program in filter(None, map(shutil.which, programs)):
            (folder / Path(program).name).symlink_to(program)
        environment = {k: v for k, v in os.environ.items() if not k.startswith("MCCSIM_")}
        environment |= {"PATH": str(folder), "MCCSIM_CACHE": str(Path(scratch, "cache"))}
        options = ["-q", "-rfE", f"--junitxml={report}", "-o", "junit_family=legacy"]
        command = [sys.executable, "-m", "pytest", *options, *arguments]
        if subprocess.run(command, cwd=ROOT, env=environment, check=False).returncode:
            sys.exit(f"tests fail on a machine that has only {', '.join(programs)}")
        return {
            _node_id(case): skip.get("message", "")
            for case in ElementTree.parse(report).iter("testcase")
            for skip in case.iter("skipped")
        }


def _node_id(case: ElementTree.Element) -> str:
    file = case.attrib["file"]
    test_class = case.attrib["classname"].partition(f"{Path(file).stem}.")[2]
    return "::".join(filter(None, (file, test_class, case.attrib["name"])))


def main(options: list[str]) -> None:
    bare = run_tests(_ALWAYS_THERE, options)
    if not bare:
        sys.exit("no test was skipped, so the tools were not hidden")
    usual = run_tests(_ALWAYS_THERE + _USUAL_ON_LINUX, [*options, *bare])
    without_cure = {why for why in (*bare.values(), *usual.values()) if not _CURE.search(why)}
    if without_cure:
        sys.exit("these skips do not say how to get what is missing:\n" + "\n".join(without_cure))


if __name__ == "__main__":
    main(sys.argv[1:])
