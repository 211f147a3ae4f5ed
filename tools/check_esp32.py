"""Runs the firmware on a real MicroPython for the ESP32, under QEMU: python -m tools.check_esp32

MCCSIM_ESP32_QEMU and MCCSIM_ESP32_IMAGE name the two. QEMU's UARTs pass a frame in no time, and
the chip's clock is the host's. So a reply can be shown not to be early, but a busy host delays it.
"""

import argparse
import statistics
import subprocess
import sys
import time
from contextlib import AbstractContextManager, suppress
from pathlib import Path

import serial
from pymodbus.framer import FramerRTU

from mccsim.control.client import Client
from mccsim.errors import MccsimError, MissingToolError
from tools import esp32_fit, esp32_qemu
from tools.esp32_qemu import PATIENCE, Chip, expect_no_trouble

_BOARD = Path(__file__).with_name("esp32_qemu.toml")
_HIL = Path(__file__).parents[1] / "hil"
_OWN_CHECKS = ("requests", "console", "resets")
_BENCHES = {"relay": 1, "starters": 2, "gateway": 1}  # in hil/benches, and their buses
_CHECKS = (*_OWN_CHECKS, *_BENCHES, *esp32_fit.BENCHES)
# It reckons with the time of both frames on a wire. `_check_requests` stands in for it.
_NEEDS_A_WIRE = "test_no_reply_begins_before_t35"
_BAUD = 9600
_T35_MS = 3.5 * 11 * 1000 / _BAUD
_LONGEST_REQUEST = 2048
_HEAP_WOBBLE = 1024  # bytes. A bench that a reset has kept would be over 10 KB.


def _frame(text: str) -> bytes:
    body = bytes.fromhex(text)
    return body + FramerRTU.compute_CRC(body).to_bytes(2, "big")


# The Modbus standard's loopback, whose reply is the request. An MM200 takes only zeros as data.
_LOOPBACK = _frame("05 08 0000 0000")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=_CHECKS, action="append", help="default: all")
    parser.add_argument("--requests", type=int, default=10_000, metavar="N")
    parser.add_argument("--resets", type=int, default=100, metavar="N")
    options = parser.parse_args()
    if min(options.requests, options.resets) < 1:
        parser.error("a count is 1 or more")
    try:
        esp32_qemu.find_tools()
    except MissingToolError as error:
        print(f"skipped: {error}")
        return 0
    try:
        _check(esp32_qemu.formatted_flash(), options.only or list(_CHECKS), options)
    except MccsimError as error:
        print(f"failed: {error}", file=sys.stderr)
        return 1
    print("passed")
    return 0


def _check(flash: bytes, checks: list[str], options: argparse.Namespace) -> None:
    if set(checks) & set(_OWN_CHECKS):
        with (
            _serving(flash, "--device", "mm200@5", "--baud", str(_BAUD)) as chip,
            Client(chip.console, PATIENCE) as control,
            serial.serial_for_url(chip.buses[0], timeout=PATIENCE) as bus,
        ):
            try:
                if "requests" in checks:
                    _check_requests(control, bus, options.requests)
                if "console" in checks:
                    _check_console(control, bus)
                if "resets" in checks:
                    _check_resets(control, bus, options.resets)
            except MccsimError:
                control.close()
                with suppress(MccsimError):  # it may know why
                    _run("mccsim", "doctor", "--control", chip.console)
                raise
    for name, buses in _BENCHES.items():
        if name in checks:
            path = _HIL / "benches" / f"{name}.toml"
            with _serving(flash, str(path)) as chip:
                _check_hil(chip, path, chip.buses[:buses])
    for name, bench in esp32_fit.BENCHES.items():
        if name in checks:
            esp32_fit.check(flash, bench)


def _check_requests(control: Client, bus: serial.Serial, count: int) -> None:
    waits_ms = [_poll(bus) for _ in range(count)]
    print(
        f"{count} requests in a row were answered, after {min(waits_ms):.2f} ms at the soonest and "
        f"{statistics.median(waits_ms):.2f} ms in the median; t3.5 is {_T35_MS:.2f} ms"
    )
    if min(waits_ms) < _T35_MS:
        raise MccsimError("a reply began before t3.5")
    expect_no_trouble(control)


def _check_console(control: Client, bus: serial.Serial) -> None:
    """The refusal repeats the name, which shows that every byte of it arrived."""
    lengths = range(100, _LONGEST_REQUEST - 60, 97)
    for length in lengths:
        name = "".join(f"{number}," for number in range(length))[:length]
        bus.write(_LOOPBACK)
        try:
            control.request("list", unit=name)
        except MccsimError as error:
            if f"'{name}'" not in str(error):
                raise MccsimError(f"a request with {length} bytes of name got: {error}") from None
        _expect_reply(bus, b"")
    print(f"{len(lengths)} control requests, with up to {lengths[-1]} bytes of name, came whole")


def _check_resets(control: Client, bus: serial.Serial, count: int) -> None:
    free = []
    for _ in range(1 + count):
        control.request("reset")
        _poll(bus)
        free.append(expect_no_trouble(control)["heap_free"])
    print(f"{count} resets: {free[0]} bytes of heap were free before, and {free[-1]} after")
    if min(free) < free[0] - _HEAP_WOBBLE:
        raise MccsimError(f"the free heap fell to {min(free)} bytes")


def _check_hil(chip: Chip, bench: Path, buses: list[str]) -> None:
    ports = [f"--mccsim-port={url}" for url in buses]
    where = f"--mccsim-bench={bench}", f"--mccsim-control={chip.console}", *ports
    how = "-q", "-rfE", "-k", f"not {_NEEDS_A_WIRE}", f"--mccsim-timeout={PATIENCE}"
    _run("pytest", str(_HIL), *how, *where)


def _poll(bus: serial.Serial) -> float:
    """Returns the milliseconds until the reply began."""
    time.sleep(_T35_MS / 1000)  # as a master has to
    began = time.perf_counter()
    bus.write(_LOOPBACK)
    first = bus.read(1)
    waited_ms = 1000 * (time.perf_counter() - began)
    _expect_reply(bus, first)
    return waited_ms


def _expect_reply(bus: serial.Serial, begun: bytes) -> None:
    reply = begun + bus.read(len(_LOOPBACK) - len(begun))
    if reply != _LOOPBACK:
        raise MccsimError(f"{_LOOPBACK.hex(' ')} was answered with '{reply.hex(' ')}'")


def _serving(flash: bytes, *bench: str) -> AbstractContextManager[Chip]:
    files, warnings = esp32_qemu.build(str(_BOARD), *bench)
    if warnings:
        print(warnings, file=sys.stderr)
    return esp32_qemu.serving(flash, files)


def _run(module: str, *words: str) -> None:
    sys.stdout.flush()
    if subprocess.run([sys.executable, "-m", module, *words], check=False).returncode:
        raise MccsimError(f"`{module} {' '.join(words)}` failed")


if __name__ == "__main__":
    sys.exit(main())
