"""Opens a serial port, or anything else that pyserial can."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import serial

from mccsim.errors import UsageError

_PARITIES = {"none": serial.PARITY_NONE, "even": serial.PARITY_EVEN, "odd": serial.PARITY_ODD}
_CONSOLE_BAUD = 115200
_LINES_MOVE_TOGETHER = os.name == "posix"  # DTR and RTS, when a port is opened or closed


def open_port(
    name: str,
    baud: int,
    parity: str,
    stop_bits: int,
    timeout: float | None,
    exclusive: bool = False,
) -> serial.Serial:
    """Open a device or a pyserial URL. Raises UsageError with a cure."""
    if parity not in _PARITIES:
        raise UsageError(f"parity is one of {', '.join(_PARITIES)}, not '{parity}'")
    # A pseudo-terminal has no parity bit, and refuses to be given one.
    if os.path.realpath(name).startswith("/dev/pts/"):
        parity = "none"
    try:
        return serial.serial_for_url(
            name,
            baud,
            parity=_PARITIES[parity],
            stopbits=stop_bits,
            timeout=timeout,
            exclusive=exclusive or None,
        )
    except (OSError, ValueError) as error:
        raise UsageError(
            f"cannot open {name} ({error}); check its name and your access to it"
        ) from None


@contextmanager
def open_console(name: str, timeout: float) -> Iterator[serial.Serial]:
    """A board's. An ESP32 is reset if RTS is ever on while DTR is off, and a Pico needs DTR."""
    port = serial.serial_for_url(name, _CONSOLE_BAUD, timeout=timeout, do_not_open=True)
    if not _LINES_MOVE_TOGETHER:
        port.rts = port.dtr = False
    port.open()
    try:
        if not _LINES_MOVE_TOGETHER:
            port.dtr = True
            port.rts = True
        yield port
    finally:
        if not _LINES_MOVE_TOGETHER:
            with suppress(OSError):
                port.rts = False
        port.close()
