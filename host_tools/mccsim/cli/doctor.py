"""Find boards and adapters, and say why a link is dead."""

import argparse
from collections.abc import Iterator
from dataclasses import replace

from mccsim.boards import releases
from mccsim.cli import arguments
from mccsim.control.client import Client
from mccsim.errors import MccsimError, UsageError
from mccsim.protocols import scan
from mccsim.protocols.scan import Probe, Setting
from mccsim.system import adapters

_USUAL_ADDRESSES = {"modbus": (1, 247, 254), "mcd": (1,), "profibus": (1, 99, 125)}
_CONTROL_SECONDS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `mccsim doctor`."""
    parser.add_argument("--port", metavar="SERIAL", help="try this link, with reads only")
    parser.add_argument("--control", metavar="ADDRESS", help="ask this board what troubles it")
    parser.add_argument("--protocol", choices=tuple(scan.USUAL), default="modbus")
    arguments.add_line(parser)
    arguments.add_probing(parser, "default: 1, and those that devices come with")


def execute(options: argparse.Namespace) -> None:
    """Carry out `mccsim doctor`. Raises MccsimError if it fails."""
    if not (options.port or options.control):
        ports = adapters.find()
        for port in ports:
            print(f"{port.device}: {port.description}")
            for problem in adapters.problems(port.device):
                print(f"  problem: {problem}")
        if not ports:
            print("no USB serial port was found; check that the cable carries data, not only power")
        return
    problems = _link_problems(options) if options.port else []
    if options.control:  # second, so that it can tell of trouble with those reads
        problems += _board_problems(options.control)
    for problem in problems:
        print(f"problem: {problem}")
    if problems:
        raise MccsimError(f"{options.port or options.control} has {len(problems)} problem(s)")


def _link_problems(options: argparse.Namespace) -> list[str]:
    problems = list(adapters.problems(options.port))
    try:
        problems += _try_link(options)
    except UsageError as error:  # it cannot be opened, and the reason may be known already
        problems = problems or [str(error)]
    return problems


def _board_problems(address: str) -> list[str]:
    with Client(address, _CONTROL_SECONDS) as client:
        try:
            info = client.request("info")
        except UsageError as error:  # a board that cannot start refuses with the reason
            return [str(error)]
    python = f"{info['interpreter']} {info.get('release', '')}".strip()
    print(f"mccsim {info['firmware']} answers, on {python} for {info['platform']}")
    for reason in info.get("restarts", ()):  # they may be from long ago
        print(f"it has restarted in the past: {reason}")
    return [*releases.faults_of_firmware(info), *info["warnings"]]


def _try_link(options: argparse.Namespace) -> Iterator[str]:
    usual = scan.USUAL[options.protocol]
    expected = replace(Setting(options.protocol, *usual), **arguments.line_settings(options))
    others = scan.settings(list(scan.LAST_ADDRESSES), scan.COMMON_RATES, scan.PARITIES)
    probes: list[Probe] = []
    for setting in dict.fromkeys([expected, *others]):
        addresses = options.address or _USUAL_ADDRESSES[setting.protocol]
        probes += scan.probe(options.port, setting, addresses, options.timeout, options.rts)
        if any(probe.answered for probe in probes):
            break
    if any(probe.echoed for probe in probes):
        yield "the adapter hears itself (echo); tell the master so, or give a stand-in --echo"
    answer = next((probe for probe in probes if probe.answered), None)
    if answer and answer.setting == expected:
        print(f"address {answer.address} answers {expected}")
    elif answer:
        wrong = [
            word
            for word, name in (("protocol", "protocol"), ("rate", "baud"), ("parity", "parity"))
            if getattr(answer.setting, name) != getattr(expected, name)
        ]
        yield (
            f"wrong {' and '.join(wrong or ['stop bits'])}: address {answer.address} answers "
            f"{answer.setting}, not {expected}"
        )
    elif any(probe.garbled for probe in probes):
        yield (
            "bytes come, but never a reply; look for swapped A and B, missing bias resistors, "
            "a second master, or two devices on one address"
        )
    else:
        yield (
            "nothing answers at any common setting; check the power, the wires and the address "
            "(`mccsim monitor --scan` tries all), and whether the adapter needs --rts"
        )
