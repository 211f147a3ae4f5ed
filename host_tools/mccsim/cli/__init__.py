"""The `mccsim` command."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from mccsim import __version__
from mccsim.errors import MccsimError, UsageError

_COMMANDS = (
    "run", "ctl", "demo", "devices", "export", "boards", "build", "flash", "check", "monitor",
    "doctor", "clone",
)  # fmt: skip
_INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: object) -> None:
        # An abbreviation would stop working as soon as another option began the same way.
        super().__init__(allow_abbrev=False, **settings)  # pyright: ignore[reportArgumentType]

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}; see `{self.prog} --help`")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the `mccsim` command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # users' names may not fit the console's code page
        sys.stdout.reconfigure(errors="backslashreplace")
    parser = _Parser(prog="mccsim", description="Stand-ins for motor devices on RS485.")
    parser.add_argument("--version", action="version", version=f"mccsim {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    words = list(sys.argv[1:] if arguments is None else arguments)
    # Only the one that is asked for is imported, since some take a while.
    for name in set(words[:1]).intersection(_COMMANDS) or _COMMANDS:
        module = import_module(f"mccsim.cli.{name}")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(execute=module.execute)
    try:
        options = parser.parse_args(words)
        options.execute(options)
        sys.stdout.flush()
    except MccsimError as error:
        print(f"mccsim: {error}", file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:  # as in `mccsim devices mcd3000 | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:  # such as a full disk, which any write can meet
        place = f"{error.filename}: " if error.filename else ""
        print(f"mccsim: {place}{error.strerror or error}", file=sys.stderr)
        return 1
    return 0
