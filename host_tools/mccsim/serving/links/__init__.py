"""The ways a master reaches a bus."""

import os
from contextlib import ExitStack
from pathlib import Path

from mccfw.protocols import DEVICENET
from mccsim.config.plan import Bus
from mccsim.errors import UsageError
from mccsim.serving.links.adapter import SerialLink
from mccsim.serving.links.base import Link
from mccsim.serving.links.tcp import TcpLink


def open_link(bus: Bus, resources: ExitStack) -> Link:
    """Open the link that a bus's settings ask for. `resources` closes it."""
    kind, target, where = bus.link.kind, bus.link.target, bus.link.where
    if kind == "link":
        if os.name != "posix":
            raise UsageError(f"{where}: this system has no pseudo-terminals; use --listen")
        from mccsim.serving.links.pty import PtyLink

        link = resources.enter_context(PtyLink())
        link.open(Path(target), where)
    elif kind == "interface":
        from mccsim.serving.links.interface import InterfaceLink

        link = resources.enter_context(InterfaceLink())
        link.open(target, where)
    elif kind == "port" and bus.protocol == DEVICENET:
        from mccsim.serving.links.can_adapter import CanLink

        link = resources.enter_context(CanLink())
        link.open(bus, where)
    elif kind == "port":
        link = resources.enter_context(SerialLink())
        link.open(bus, where)
    else:
        link = resources.enter_context(TcpLink())
        link.open(target, where)
    return link
