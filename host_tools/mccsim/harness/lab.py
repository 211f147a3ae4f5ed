"""Benches on other machines. labgrid's coordinator hands them out, and its exporter serves them."""

import argparse
import asyncio
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mccsim.errors import MccsimError, MissingToolError, UsageError
from mccsim.system.network import LOOPBACK

CONSOLE = "console"

_SCHEMES = {"rfc2217": "rfc2217://{}:{}?ign_set_control", "raw": "socket://{}:{}"}
_EXPORT_SECONDS = 30


@contextmanager
def acquired(place: str, coordinator: str | None) -> Iterator[dict[str, str]]:
    """The URLs of the place's serial ports, by name. One that is already this user's stays so."""
    address = coordinator or os.environ.get("LG_COORDINATOR") or f"{LOOPBACK}:20408"
    with _session(address, place) as session:
        holder = session.get_place(place).acquired
        ours = holder == f"{session.gethostname()}/{session.getuser()}"
        if not ours:
            session.loop.run_until_complete(session.acquire())
    try:
        with _session(address, place) as session:
            urls = _urls(session, place)
        yield urls
    finally:
        if not ours:
            with _session(address, place) as session:
                session.loop.run_until_complete(session.release())


@contextmanager
def _session(address: str, place: str) -> Iterator[Any]:
    try:
        from labgrid.remote import client
    except ImportError:
        raise MissingToolError('a place needs labgrid; `pip install "mccsim[labgrid]"`') from None
    arguments = argparse.Namespace(place=place, allow_unmatched=False, kick=False)
    loop = asyncio.new_event_loop()
    asyncio.set_event_loop(loop)
    try:
        session = client.start_session(address, extra={"args": arguments}, loop=loop)
        try:
            yield session
        finally:
            loop.run_until_complete(session.stop())
            loop.run_until_complete(session.close())
    except client.Error as error:
        raise UsageError(f"labgrid at {address}: {error}") from None
    finally:
        asyncio.set_event_loop(None)
        loop.close()


def _urls(session: Any, place: str) -> dict[str, str]:  # noqa: ANN401
    deadline = time.monotonic() + _EXPORT_SECONDS
    while time.monotonic() < deadline:
        resources = session.get_target_resources(session.get_place(place))
        ports = {name: r for (name, kind), r in resources.items() if kind == "NetworkSerialPort"}
        if not ports:
            raise UsageError(f"the place {place} has no serial port; add matches for its ports")
        if all(port.avail and port.args["port"] for port in ports.values()):
            return {
                name: _SCHEMES[port.args.get("protocol", "rfc2217")].format(
                    port.args["host"], port.args["port"]
                )
                for name, port in ports.items()
            }
        session.loop.run_until_complete(asyncio.sleep(0.1))
    raise MccsimError(f"the exporter of {place} does not serve its ports; are they plugged in?")
