"""Print a bus's frames by name, from a port, a stand-in or a capture; or scan a port."""

import argparse
import secrets
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import chain, count, islice
from pathlib import Path

from mccfw.can import record as can_record
from mccfw.protocols import DEVICENET
from mccfw.protocols.devicenet.messages import RATES
from mccsim.bench import layout
from mccsim.bench.load import load
from mccsim.cli import arguments
from mccsim.control.client import Client
from mccsim.control.recording import Recording
from mccsim.errors import LinkLostError, MccsimError, UsageError, nearest, warn
from mccsim.protocols import scan
from mccsim.protocols.can_line import CanLine
from mccsim.protocols.decoded import Frame
from mccsim.protocols.decoder import QUIET_SECONDS, Decoder
from mccsim.protocols.layout import BusLayout
from mccsim.protocols.pcap import CaptureWriter, read_capture
from mccsim.protocols.profinet import PROFINET
from mccsim.system.serial_ports import open_port

_POLL_SECONDS = 0.05
_CONTROL_SECONDS = 60
_USUAL = scan.USUAL | {DEVICENET: (RATES[0], "none")}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `mccsim monitor`."""
    arguments.add_bench(parser)
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--port", metavar="SERIAL", help="listen on an adapter")
    source.add_argument(
        "--control", metavar="ADDRESS", help="ask a stand-in what it hears and says"
    )
    source.add_argument("--read", type=Path, metavar="FILE.pcap", help="read a capture")
    parser.add_argument("--bus", metavar="NAME", help="of the bench; default: the first")
    parser.add_argument("--protocol", choices=tuple(_USUAL), help="if no device is named")
    arguments.add_line(parser)
    parser.add_argument("--write", type=Path, metavar="FILE.pcap", help="also write a capture")
    parser.add_argument("--count", type=arguments.count, metavar="N", help="stop after N frames")
    parser.add_argument("--hex", action="store_true", help="print each frame's bytes too")
    search = parser.add_argument_group("scanning")
    search.add_argument(
        "--scan", action="store_true", help="look for devices on --port, by reading"
    )
    arguments.add_probing(search, "default: all")


def execute(options: argparse.Namespace) -> None:
    """Carry out `mccsim monitor`. Raises MccsimError if it fails."""
    if options.scan:
        _scan(options)
        return
    arguments.stop_on_signals()
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        began = time.time()
        if options.read:
            protocol, began, frames = _from_capture(options)
        else:
            client = options.control and stack.enter_context(
                Client(options.control, _CONTROL_SECONDS)
            )
            bus = _bus(options, client or None, options.protocol)
            protocol = bus.protocol
            if protocol == PROFINET and not client:
                raise UsageError("a port shows no PROFINET; use --control, or Wireshark")
            listen = _from_can if protocol == DEVICENET else _from_port
            frames = _from_stand_in(client, bus, stack) if client else listen(options, bus, stack)
        capture = options.write and stack.enter_context(
            CaptureWriter(options.write, protocol, began)
        )
        if not options.read:
            print(f"listening to {protocol} on {options.port or options.control}", flush=True)
        for frame in islice(frames, options.count):
            print(f"{frame}" + (f"  [{frame.data.hex(' ')}]" if options.hex else ""), flush=True)
            if capture and frame.data:
                capture.write(frame)


def _bus(options: argparse.Namespace, client: Client | None, protocol: str | None) -> BusLayout:
    if options.bench or options.device:
        buses = layout.of_plan(load(options.bench, options.device, {}))
    elif client:
        buses = layout.of_firmware(client)
    else:
        usual = _USUAL.get(protocol or "modbus", scan.USUAL["mcd"])
        buses = [layout.of_bus("bus1", protocol or "modbus", *usual, 1)]
    named = {bus.name: bus for bus in buses}
    if options.bus not in (None, *named):
        raise UsageError(f"--bus: no bus is called '{options.bus}'; {nearest(options.bus, named)}")
    bus = named[options.bus] if options.bus else buses[0]
    if protocol not in (None, bus.protocol, bus.protocol.removesuffix("-master")):
        raise UsageError(
            f"{bus.name} speaks {bus.protocol}, not {protocol}; name another with --bus"
        )
    return replace(bus, **arguments.line_settings(options))


def _from_port(options: argparse.Namespace, bus: BusLayout, stack: ExitStack) -> Iterator[Frame]:
    port = open_port(options.port, bus.baud, bus.parity, bus.stop_bits, QUIET_SECONDS)
    stack.callback(port.close)
    decoder, began = Decoder(bus), time.monotonic()

    def frames() -> Iterator[Frame]:
        while True:
            try:
                data = port.read(max(1, port.in_waiting))
            except OSError as error:
                raise LinkLostError(f"{options.port} has gone ({error})") from None
            yield from decoder.feed(time.monotonic() - began, data) if data else decoder.finish()

    return frames()


def _from_can(options: argparse.Namespace, bus: BusLayout, stack: ExitStack) -> Iterator[Frame]:
    line = stack.enter_context(CanLine(options.port, bus.baud, read_only=True))
    decoder, began = Decoder(bus), time.monotonic()
    heard = filter(None, (line.receive(QUIET_SECONDS) for _ in count()))
    return chain.from_iterable(
        decoder.feed(time.monotonic() - began, can_record(*frame)) for frame in heard
    )


def _from_stand_in(client: Client, bus: BusLayout, stack: ExitStack) -> Iterator[Frame]:
    recording = Recording(client, bus, secrets.token_hex(4))

    def begin() -> None:
        for attempt in count():
            with suppress(UsageError):
                recording.begin(gives_way=True)
                return
            if not attempt:
                warn("a test run or another monitor has this bus's record; waiting for it")
            time.sleep(QUIET_SECONDS)

    def stop() -> None:
        with suppress(MccsimError):
            recording.end()

    def frames() -> Iterator[Frame]:
        while True:
            try:
                for batch in recording.fetch(time.monotonic()):
                    if batch.overflowed:
                        warn("frames came faster than they were fetched, and some are missing here")
                    yield from batch.frames
                    if not batch.more:
                        time.sleep(_POLL_SECONDS)
            except UsageError:  # the bench was reset, or a test has begun
                begin()

    client.request("list", unit=bus.name)  # a bench file may name a bus that is not there
    begin()
    stack.callback(stop)
    return frames()


def _from_capture(options: argparse.Namespace) -> tuple[str, float, Iterator[Frame]]:
    packets = read_capture(options.read)
    first = next(packets, None)
    if first is None:
        return "modbus", 0, iter(())
    bus, began = _bus(options, None, first[0]), first[1].time

    def frames() -> Iterator[Frame]:
        decoder = Decoder(bus)
        for _, piece in chain([first], packets):
            if piece.tcp:
                yield from decoder.decode([replace(piece, time=piece.time - began)])
            else:
                yield from decoder.feed(piece.time - began, piece.data, piece.from_master)
                yield from decoder.finish()

    return bus.protocol, began, frames()


def _scan(options: argparse.Namespace) -> None:
    if not options.port:
        raise UsageError("--scan needs --port")
    if options.protocol == DEVICENET:
        raise UsageError("--scan is for serial lines; listen to DeviceNet without it")
    given = arguments.line_settings(options)
    settings = scan.settings(
        [options.protocol] if options.protocol else list(scan.LAST_ADDRESSES),
        [given["baud"]] if "baud" in given else scan.COMMON_RATES,
        [given["parity"]] if "parity" in given else scan.PARITIES,
    )
    addresses = options.address or range(1, max(scan.LAST_ADDRESSES.values()) + 1)
    for setting in settings:
        setting = replace(setting, stop_bits=given.get("stop_bits", 1))
        print(f"trying {setting}", flush=True)
        found = False
        for probe in scan.probe(options.port, setting, addresses, options.timeout, options.rts):
            if probe.answered:
                found = True
                print(f"found address {probe.address}: {setting}", flush=True)
        if found:  # a line has one setting
            return
    raise MccsimError(f"nothing answers on {options.port}; `mccsim doctor --port` may say why")
