"""Stops whatever a board is running, and asks which Python it has."""

import re
import time
from dataclasses import dataclass

import serial

from mccsim.boards.chips import CHIPS
from mccsim.system.serial_ports import open_console

_ANSWER = re.compile(rb"(?m)^python (\w+) (\d+) (\d+) (\d+) (.*?)\r?\n")
_QUESTION = (
    b"import os, sys; i = sys.implementation; "
    b"print('python', i.name, *i.version[:2] + (getattr(i, '_mpy', 0), os.uname().machine))\r"
)
# A program's watchdog outlives it, and would restart the board in mid-upload. By chip.
# The two addresses clear bits of its CTRL, as pico-sdk's addressmap.h has it.
CALM_WATCHDOG = {
    "rp2040": "import machine; machine.mem32[0x4005B000] = 1 << 30",
    "rp2350": "import machine; machine.mem32[0x400DB000] = 1 << 30",
} | {
    name: "import machine; machine.WDT(timeout=86400000)"
    for name, chip in CHIPS.items()
    if chip.family == "esp32"
}
_TO_PROMPT = b"\r\x03\x03\x02"  # the last leaves the raw prompt, where a cut upload ends
_PROMPT = b">>> "
_REPEAT_SECONDS = 1
_QUIET_SECONDS = 0.1


@dataclass(frozen=True)
class Python:
    """The Python that a board runs, as its prompt describes it."""

    name: str
    version: tuple[int, int]
    mpy: int  # sys.implementation._mpy
    machine: str

    @property
    def chip(self) -> str:
        """As board files name it. Makers add their package's name, as in ESP32-C3FH4."""
        last = self.machine.rpartition(" ")[2].lower()
        esp32 = re.match(r"esp32-?([cshp]\d)?", last)
        return "-".join(filter(None, ("esp32", esp32[1]))) if esp32 else last.partition("-")[0]

    @property
    def is_on_risc_v(self) -> bool:
        """Of an RP2350, which has cores of two kinds."""
        return self.machine.endswith("-RISCV")

    def __str__(self) -> str:
        return f"{self.name} {self.version[0]}.{self.version[1]} on {self.machine}"


def ask_python(port: str, seconds: float) -> Python | None:
    """None if nothing there answers as Python does. Raises OSError if it cannot be opened."""
    deadline = time.monotonic() + seconds
    with open_console(port, _QUIET_SECONDS) as console:
        while time.monotonic() < deadline:
            if not _type(console, _TO_PROMPT, _REPEAT_SECONDS).endswith(_PROMPT):
                continue
            if answer := _ANSWER.search(_type(console, _QUESTION, deadline - time.monotonic())):
                name, major, minor, mpy, machine = (
                    part.decode(errors="replace") for part in answer.groups()
                )
                python = Python(name, (int(major), int(minor)), int(mpy), machine)
                if name == "micropython" and python.chip in CALM_WATCHDOG:
                    _type(console, CALM_WATCHDOG[python.chip].encode() + b"\r", _REPEAT_SECONDS)
                return python
    return None


def reload_circuitpython(port: str) -> None:
    """Stop the board's program, and make CircuitPython start it again."""
    with open_console(port, _QUIET_SECONDS) as console:
        _type(console, _TO_PROMPT, _REPEAT_SECONDS)
        console.write(b"\x04")


def _type(console: serial.Serial, keys: bytes, seconds: float) -> bytes:
    """What comes back, up to a prompt that nothing follows. A typed line's echo comes first."""
    console.write(keys)
    deadline, printed = time.monotonic() + seconds, b""
    while time.monotonic() < deadline:
        data = console.read(max(1, console.in_waiting))
        printed += data
        awaits_echo = keys.endswith(b"\r") and keys[-8:] not in printed
        if not data and printed.endswith(_PROMPT) and not awaits_echo:
            break
    return printed
