"""The errors that users see as one message, without a traceback."""

import sys
from collections.abc import Iterable
from difflib import get_close_matches


class MccsimError(Exception):
    """Something failed, and the message says what."""

    exit_status = 1


class UsageError(MccsimError):
    """A mistake in a command or a file. The message names the place and the cure."""

    exit_status = 2


class MissingToolError(UsageError):
    """Something has to be installed or built first. The message says how."""


class BusError(MccsimError):
    """A request did not get its reply."""


class NoReplyError(BusError):
    """Nothing came within the timeout."""


class BadReplyError(BusError):
    """What came was damaged, cut short, or not the reply to this request."""


class RefusedError(MccsimError):
    """The device answered with a Modbus exception, or with NAK or BEL. `code` is its byte."""

    def __init__(self, message: str, code: int) -> None:
        super().__init__(message)
        self.code = code


class LinkLostError(MccsimError):
    """A port or a control channel has gone, or has stopped answering."""


class ReadOnlyError(MccsimError):
    """A request could change a device that is not known to be a stand-in, so it was not sent."""


def warn(message: str) -> None:
    """Print a warning for the user on standard error."""
    print(f"mccsim: warning: {message}", file=sys.stderr, flush=True)


def nearest(word: str, known: Iterable[str], otherwise: str = "") -> str:
    """The cure for a misspelt word: the closest known one, or else `otherwise`, or else all."""
    choices = list(known)
    for match in get_close_matches(word.lower(), choices, n=1):
        return f"did you mean '{match}'?"
    return otherwise or "choose from " + ", ".join(choices)
