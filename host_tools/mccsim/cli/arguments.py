"""Arguments that several commands take."""

import argparse
import signal
from pathlib import Path
from typing import Any

from mccsim.bench.resolve import LINE_OPTIONS
from mccsim.config.entries import Entry, Word
from mccsim.config.options import Options
from mccsim.system.text import number_or_text


def seconds(text: str) -> float:
    """An argparse type: a time of up to a day."""
    value = number_or_text(text)
    if isinstance(value, str) or not 0 < value <= 86400:
        raise argparse.ArgumentTypeError(f"'{text}' is not a time from 0 to 86400 seconds")
    return value


def add_bench(parser: argparse.ArgumentParser) -> None:
    """Add the bench file and --device."""
    parser.add_argument("bench", nargs="?", type=Path, metavar="BENCH.toml", help="a bench file")
    parser.add_argument(
        "--device",
        action="append",
        default=[],
        metavar="SPEC",
        help="KIND[@ADDRESS[-ADDRESS]][,key=value]...; see `mccsim devices`",
    )


def add_line(
    parser: "argparse._ActionsContainer",
    baud: str = "default: the slowest of the devices' defaults",
    parity: str = "default: the first device's",
) -> None:
    """Add a serial line's settings. `baud` and `parity` are those options' help."""
    parser.add_argument("--baud", metavar="N", help=baud)
    parser.add_argument("--parity", metavar="none|even|odd", help=parity)
    parser.add_argument("--stop-bits", metavar="1|2")


def add_bus(parser: "argparse._ActionsContainer") -> None:
    """Add the options that are keys of the first bus."""
    parser.add_argument("--modbus-tcp", metavar="HOST:PORT", help="also serve Modbus TCP here")
    add_line(parser)
    parser.add_argument("--reply-delay-ms", metavar="MS", help="never reply sooner than this")
    parser.add_argument("--frame-timeout-ms", metavar="MS", help="the longest gap within a frame")
    for flag, meaning in (
        ("--echo", "every byte sent is heard back"),
        ("--strict", "drop frames with a gap over t1.5 (RP2040, RP2350)"),
    ):
        parser.add_argument(flag, action="store_const", const="on", help=meaning)


def given(options: argparse.Namespace, *keys: str) -> dict[str, str]:
    """Those of a bus's keys that the command line sets."""
    return {key: getattr(options, key) for key in keys if getattr(options, key) is not None}


def line_settings(options: argparse.Namespace) -> dict[str, Any]:
    """Those of `add_line`'s that are given, checked."""
    words = {key: Word(text) for key, text in given(options, "baud", "parity", "stop_bits").items()}
    places = {key: "--" + key.replace("_", "-") for key in words}
    return Options(Entry("", dict(words), places)).take_given(LINE_OPTIONS.items())


def add_probing(parser: "argparse._ActionsContainer", default_addresses: str) -> None:
    """Add the options of a search for devices on a port."""
    parser.add_argument("--address", type=_addresses, metavar="N[-N]", help=default_addresses)
    parser.add_argument(
        "--timeout",
        type=seconds,
        default=0.1,
        metavar="SECONDS",
        help="for each reply; default: 0.1",
    )
    add_rts(parser)


def add_rts(parser: "argparse._ActionsContainer") -> None:
    """Add --rts, for an adapter whose direction RTS switches."""
    parser.add_argument(
        "--rts", choices=("high", "low"), help="the level that makes the adapter send"
    )


def count(text: str) -> int:
    """An argparse type: a whole number of up to nine digits."""
    if not (text.isascii() and text.isdigit() and 0 < len(text) < 10):
        raise argparse.ArgumentTypeError(f"'{text}' is not a count")
    return int(text)


def _addresses(text: str) -> range:
    first, _, last = text.partition("-")
    found = range(count(first), count(last or first) + 1)
    if not (found and found[0] >= 1 and found[-1] <= 254):
        raise argparse.ArgumentTypeError(f"'{text}' is not an address from 1 to 254, or a range")
    return found


def stop_on_signals() -> None:
    """Make each of them a KeyboardInterrupt, so that everything is closed in order."""
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]

    def stop(_number: int, _frame: object) -> None:
        for number in numbers:  # a second one must not cut the clean-up short
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    for number in numbers:
        under_nohup = number.name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN
        signal.signal(number, signal.SIG_IGN if under_nohup else stop)
