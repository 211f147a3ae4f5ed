"""Serve a bench of devices until interrupted."""

import argparse
from contextlib import suppress
from pathlib import Path

from mccsim.bench.ethernet import INTERFACE
from mccsim.bench.load import load
from mccsim.bench.resolve import BUS_FLAGS, LINE_OPTIONS, LINK_KINDS, MODBUS_TCP
from mccsim.cli import arguments
from mccsim.config.plan import Plan
from mccsim.errors import UsageError
from mccsim.protocols.profinet import PROFINET
from mccsim.serving import runtimes
from mccsim.serving.session import Session
from mccsim.system.network import LOOPBACK

_BUS_KEYS = (*LINK_KINDS, MODBUS_TCP, *LINE_OPTIONS, *BUS_FLAGS)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `mccsim run`."""
    arguments.add_bench(parser)
    parser.add_argument("--runtime", choices=runtimes.NAMES, default="cpython")
    parser.add_argument(
        "--image", type=Path, metavar="UF2", help="MicroPython or CircuitPython for the rp2040"
    )
    parser.add_argument(
        "--control",
        default=f"{LOOPBACK}:0",
        metavar="HOST:PORT",
        help="where `mccsim ctl` connects (default: a free port on loopback)",
    )
    parser.add_argument("--state", type=Path, metavar="DIR", help="keep settings and counters here")
    bus = parser.add_argument_group("the bus (of a bench file, the first)")
    link = bus.add_mutually_exclusive_group()
    link.add_argument("--link", metavar="PATH", help="make a pseudo-terminal at this path")
    link.add_argument(
        "--port", metavar="SERIAL", help="serve on a serial adapter, or on can:INTERFACE:CHANNEL"
    )
    link.add_argument("--listen", metavar="HOST:PORT", help="carry the serial bytes over TCP")
    link.add_argument(
        "--interface", metavar="NIC", help="serve PROFINET on this Ethernet interface"
    )
    arguments.add_bus(bus)
    bus.add_argument(
        "--pace",
        action="store_const",
        const="on",
        help="make a virtual link as slow as a real line",
    )


def plan(options: argparse.Namespace) -> Plan:
    """The checked bench that the command line describes."""
    loaded = load(options.bench, options.device, arguments.given(options, *_BUS_KEYS))
    for bus in loaded.buses:
        if bus.protocol == PROFINET and bus.link.kind != INTERFACE:
            raise UsageError(
                f"{bus.link.where}: PROFINET needs Ethernet; give --interface NIC, "
                "or its bus an interface key"
            )
    return loaded


def execute(options: argparse.Namespace) -> None:
    """Carry out `mccsim run`. Raises MccsimError if it fails."""
    arguments.stop_on_signals()
    with suppress(KeyboardInterrupt), Session(plan(options)) as session:
        session.start(options.runtime, options.control, options.image, options.state)
        print(session.ready_line(), flush=True)
        session.serve_forever()
