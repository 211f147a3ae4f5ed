"""Read a live Modbus device, with reads only, into a map that stands in for it."""

import argparse
import logging
import sys
from contextlib import ExitStack
from pathlib import Path

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusException

from mccsim.cli import arguments
from mccsim.errors import MccsimError, NoReplyError, UsageError
from mccsim.maps import cells
from mccsim.protocols.line import Line
from mccsim.protocols.modbus import cloning
from mccsim.protocols.modbus.master import ModbusMaster, read_table
from mccsim.system.network import parse_address

_USUAL_RANGES = ("00001-01000", "10001-11000", "30001-31000", "40001-41000")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `mccsim clone`."""
    parser.add_argument("out", type=Path, metavar="FILE.csv", help="the map to write")
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--port", metavar="SERIAL", help="an adapter on the device's line")
    source.add_argument("--modbus-tcp", metavar="HOST:PORT", help="the device's address")
    parser.add_argument("--address", type=_unit, default=1, metavar="N", help="default: 1")
    parser.add_argument(
        "--range",
        type=_range,
        action="append",
        metavar="FIRST-LAST",
        help="references to try, such as 40001-40200; default: the first 1000 of each table",
    )
    arguments.add_line(parser, "default: 19200", "default: even")
    parser.add_argument("--timeout", type=arguments.seconds, default=1.0, metavar="SECONDS")
    arguments.add_rts(parser)


def execute(options: argparse.Namespace) -> None:
    """Carry out `mccsim clone`. Raises MccsimError if it fails."""
    arguments.stop_on_signals()
    found: dict[tuple[str, int], cloning.Cell] = {}
    with ExitStack() as stack:
        read = _over_tcp(options, stack) if options.modbus_tcp else _over_rtu(options, stack)
        try:
            file = stack.enter_context(options.out.open("x", newline=""))
        except OSError as error:
            raise UsageError(
                f"cannot create {options.out} ({error.strerror}); choose another"
            ) from None
        try:
            for table, addresses in options.range or map(_range, _USUAL_RANGES):
                print(f"reading {table} {addresses[0]} to {addresses[-1]}", file=sys.stderr)
                for cell in cloning.explore(read, table, addresses):
                    found[cell[:2]] = cell
        finally:  # what has been read is kept, however the reading ends
            cloning.write_map(found.values(), file)
            file.close()
            if found:
                print(f"wrote {len(found)} values to {options.out}")
            else:
                options.out.unlink()
    if not found:
        raise MccsimError("the device refused every address that was tried; give another --range")


def _over_rtu(options: argparse.Namespace, stack: ExitStack) -> cloning.Read:
    settings = arguments.line_settings(options)
    line = Line(options.port, **settings, timeout=options.timeout, rts=options.rts, read_only=True)
    return ModbusMaster(stack.enter_context(line), options.address).read_at


def _over_tcp(options: argparse.Namespace, stack: ExitStack) -> cloning.Read:
    place = parse_address(options.modbus_tcp)
    if place is None:
        raise UsageError(f"--modbus-tcp: '{options.modbus_tcp}' is not HOST:PORT")
    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # it would repeat what it raises
    client = ModbusTcpClient(place[0], port=place[1], timeout=options.timeout, retries=0)
    stack.callback(client.close)

    def read(table: str, address: int, count: int) -> list[int]:
        try:
            return read_table(client, options.address, table, address, count)
        except (ModbusException, OSError) as error:
            raise NoReplyError(f"{options.modbus_tcp} gave no reply ({error})") from None

    return read


def _unit(text: str) -> int:
    if not 1 <= arguments.count(text) <= 255:
        raise argparse.ArgumentTypeError(f"'{text}' is not an address from 1 to 255")
    return int(text)


def _range(text: str) -> tuple[str, range]:
    first, _, last = text.partition("-")
    try:
        (table, start), (other, end) = cells.reference(first), cells.reference(last or first)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    if table != other or end < start:
        raise argparse.ArgumentTypeError(f"'{text}' does not run upwards within one table")
    return table, range(start, end + 1)
