"""Show a live page of a small plant, of your own bench, or of a board."""

import argparse
import os
import sys
import threading
import webbrowser
from collections.abc import Callable
from contextlib import closing, suppress
from typing import TYPE_CHECKING

from mccfw.protocols import DEVICENET
from mccsim.bench import layout
from mccsim.bench.load import load
from mccsim.cli import arguments
from mccsim.errors import MccsimError, UsageError, warn
from mccsim.protocols.profinet import PROFINET

if TYPE_CHECKING:
    from mccsim.demo.app import Demo


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `mccsim demo`."""
    arguments.add_bench(parser)
    parser.add_argument(
        "--http",
        metavar="HOST:PORT",
        help="where the page is served (default: loopback); any other host gets a token",
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the page's address")
    parser.add_argument(
        "--timeout",
        type=arguments.seconds,
        default=10.0,
        metavar="SECONDS",
        help="of silence, after which the bench counts as gone (default: 10)",
    )
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument(
        "--control", metavar="ADDRESS", help="attach to `mccsim run`, or to a board's USB port"
    )
    mode.add_argument("--no-master", action="store_true", help="leave the buses to your own master")
    mode.add_argument(
        "--story",
        action="store_true",
        help="tell the built-in plant's story, with no page, and end",
    )


def execute(options: argparse.Namespace) -> None:
    """Carry out `mccsim demo`. Raises MccsimError if it fails."""
    # Not above, since `mccsim --help` imports every command and Flask takes a while.
    from mccsim.demo.app import Demo
    from mccsim.demo.server import PageServer
    from mccsim.demo.story import Story

    has_bench = bool(options.bench or options.device)
    if options.story and (has_bench or options.http):
        raise UsageError("--story has its own plant and no page; give it alone")
    plan = load(options.bench, options.device, {}) if has_bench else None
    arguments.stop_on_signals()
    with suppress(KeyboardInterrupt), Demo(options.timeout) as demo:
        if options.story:
            demo.serve(None, master_on=True)
            Story(demo).tell()
            return
        server = demo.enter_context(closing(PageServer(options.http)))
        if options.control is None:
            demo.serve(plan, master_on=not options.no_master)
        else:
            demo.attach(options.control, plan and layout.of_plan(plan))
        site = demo.site(server.guard)
        print(
            f"ready page={server.url} control={demo.control}", *_advice(demo), sep="\n", flush=True
        )
        if not options.no_browser:
            has_story = not (has_bench or options.control or options.no_master)
            story = Story(demo).tell if has_story else None
            threading.Thread(target=_show, args=(server.url, story), daemon=True).start()
        server.serve(site)


def _advice(demo: "Demo") -> list[str]:
    if not demo.ports:
        return ["Ctrl-C ends the page, and leaves the bench running."]
    lines = ["Your own master can open these:"]
    if any(master.is_on for master in demo.masters.values()):
        lines = ["For your own master, switch the built-in one off on the page, and open these:"]
    for name, ports in demo.ports.items():
        bus = demo.watch.traffic[name].bus
        if bus.protocol == PROFINET:
            nowhere = "on no network, until its bus has an interface key"
            lines.append(f"  {name}: {nowhere if '://' in ports[0] else ports[0]} ({PROFINET})")
            continue
        addresses = " ".join(str(unit.address) for unit in bus.units)
        characters = f"8{bus.parity[0].upper()}{bus.stop_bits}"
        line = f"{bus.baud} {'bit/s' if bus.protocol == DEVICENET else characters}"
        lines.append(f"  {name}: {', or '.join(ports)} ({bus.protocol}, {line}, units {addresses})")
    return [*lines, "Ctrl-C ends it."]


def _show(url: str, story: Callable[[], None] | None) -> None:
    # Without a desktop, Python would start a text browser on this terminal.
    has_desktop = sys.platform in ("win32", "darwin") or any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))
    )
    if has_desktop and webbrowser.open(url):
        return
    print("\nThere is no browser here to open the page in.", flush=True)
    if story:
        try:
            story()
        except MccsimError as error:  # someone has been at the page meanwhile
            warn(f"the story ends early: {error}")
        print(f"The page is still at {url}", flush=True)
