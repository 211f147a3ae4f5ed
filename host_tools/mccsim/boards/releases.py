"""Releases of MicroPython with a fault that the firmware cannot work around."""

from collections.abc import Mapping
from typing import Any

# By the chip, and the first two numbers of the release.
_FAULTS = {
    # micropython/micropython#17560, partly mended by #17960 in 1.26.1.
    ("esp32-s3", (1, 26)): "its own USB port can corrupt what a Mac sends, which spoils uploads "
    "and control requests; use the board's UART socket, or `mccsim flash --erase --download`",
}
_OLD_FIRMWARE = (
    "this ESP32 has an early mccsim firmware, which goes deaf after about 145 requests on "
    "MicroPython 1.26 to 1.28; run `mccsim flash` again"
)


def faults(chip: str, version: tuple[int, int]) -> list[str]:
    """A sentence for each, with the cure. `chip` is as board files name it."""
    fault = _FAULTS.get((chip, version))
    name = f"MicroPython {version[0]}.{version[1]} on an {chip.upper()}"
    return [f"{name} has a fault: {fault}"] if fault else []


def faults_of_firmware(info: Mapping[str, Any]) -> list[str]:
    """As `faults`, from a running firmware's reply to `info`."""
    if "chip" in info and "release" in info:
        major, minor = map(int, info["release"].split(".")[:2])
        return faults(info["chip"], (major, minor))
    return [_OLD_FIRMWARE] if info["platform"] == "esp32" else []
