"""What the operating system knows of serial ports. Nothing here opens one."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from serial.tools import list_ports

USB_SERIAL_DEVICES = Path("/sys/bus/usb-serial/devices")

_SLOW_LATENCY_MS = 4
# By USB vendor. A bridge chip may also be on a board.
_VENDORS = {
    0x2E8A: "a Raspberry Pi board, such as a Pico",
    0x303A: "an ESP32 board",
    0x239A: "an Adafruit board",
    0x0403: "an FTDI adapter",
    0x1A86: "a CH34x adapter, or a board with one",
    0x10C4: "a CP210x adapter, or a board with one",
    0x067B: "a Prolific adapter",
}


@dataclass(frozen=True)
class UsbPort:
    """A USB serial port that is plugged in."""

    device: str
    description: str
    vendor: int | None


def find() -> list[UsbPort]:
    """The USB serial ports that are plugged in, in the order of their names."""
    ports = sorted((p for p in list_ports.comports() if p.vid is not None), key=lambda p: p.device)
    return [UsbPort(port.device, _describe(port.vid, port.pid), port.vid) for port in ports]


def _describe(vendor: int | None, product: int | None) -> str:
    return f"{_VENDORS.get(vendor or 0, 'a USB serial port')} ({vendor:04x}:{product:04x})"


def problems(device: str) -> Iterator[str]:
    """A sentence, with its cure, for each thing that would keep a port from working."""
    path = Path(device)
    if "://" in device or os.name != "posix":
        return
    if not path.exists():
        yield f"{device} does not exist; `mccsim doctor` lists the ports that do"
        return
    if not os.access(path, os.R_OK | os.W_OK):
        try:
            group = path.group()
        except KeyError:
            group = str(path.stat().st_gid)
        yield f"you have no permission for {device}; join its group, {group}, and log in again"
    timer = USB_SERIAL_DEVICES / path.resolve().name / "latency_timer"
    if timer.is_file() and (ms := int(timer.read_text())) > _SLOW_LATENCY_MS:
        yield f"its latency timer holds bytes for {ms} ms, which cuts frames up; write 1 to {timer}"
