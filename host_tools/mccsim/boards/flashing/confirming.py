"""Hears from the firmware itself that it serves."""

from contextlib import ExitStack, suppress
from typing import Any

from mccsim.boards.flashing.job import Job, say
from mccsim.control.client import Client
from mccsim.errors import LinkLostError, MccsimError, UsageError, warn

_ATTEMPT_SECONDS = 5


def confirm_serving(job: Job, port: str) -> None:
    """Wait until the firmware on this port answers, and tell the user what it serves."""

    def ask() -> tuple[dict[str, Any], list[dict[str, Any]]] | None:
        with ExitStack() as stack:
            try:
                client = stack.enter_context(Client(port, min(job.timeout, _ATTEMPT_SECONDS), True))
            except MccsimError:  # it is still restarting
                return None
            with suppress(LinkLostError):
                try:
                    return client.request("info"), client.request("list")
                except UsageError as error:
                    raise MccsimError(str(error)) from None
        return None

    info, units = job.wait_for(ask, f"the firmware does not answer on {port}; flash again")
    for message in info["warnings"]:
        warn(message)
    say(f"ready control={port} board={info['board']} crc={info['crc']} units={len(units)}")
