"""Run the device suites against a stand-in, a board or a real device, and write reports."""

import argparse
import os
import warnings
from pathlib import Path

from mccsim.cli import arguments
from mccsim.errors import MccsimError, UsageError
from mccsim.harness.options import OPTIONS
from mccsim.system import shipped


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `mccsim check`."""
    parser.add_argument("bench", nargs="*", metavar="BENCH.toml", help=OPTIONS["bench"].help)
    for name, option in OPTIONS.items():
        if name != "bench":
            parser.add_argument(f"--{name}", **option.for_argparse())
    parser.add_argument(
        "--report", type=Path, default=Path("mccsim-report"), metavar="DIR", help="for the reports"
    )
    parser.add_argument("-k", metavar="WORDS", help="only the tests that match, as for pytest")


def execute(options: argparse.Namespace) -> None:
    """Carry out `mccsim check`. Raises MccsimError if it fails."""
    import pytest

    from mccsim.harness import plugin
    from mccsim.harness.report import Report

    folder = shipped.folder("hil")
    words = [str(folder), "-c", str(folder / "pytest.ini")]
    words += [
        f"--junitxml={options.report / 'junit.xml'}",
        *(["-k", options.k] if options.k else []),
    ]
    for name in OPTIONS:
        value = getattr(options, name.replace("-", "_"))
        for each in value if isinstance(value, list) else filter(None, [value]):
            words.append(f"--mccsim-{name}" if each is True else f"--mccsim-{name}={each}")
    try:
        options.report.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UsageError(f"--report {options.report}: {error.strerror}; choose another") from None
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"  # whatever else is installed stays out of it
    warnings.filterwarnings("ignore", category=DeprecationWarning, module="serial")
    arguments.stop_on_signals()
    report = Report()
    status = pytest.main(words, plugins=[plugin, report])
    if status == pytest.ExitCode.USAGE_ERROR:
        raise SystemExit(UsageError.exit_status)  # pytest has printed the message
    report.write(options.report / "report.html")
    print(f"the reports are in {options.report}")
    if status != pytest.ExitCode.OK:
        raise MccsimError("the check has failed")
    if not report.passed:
        raise MccsimError("no test could run on this target")
