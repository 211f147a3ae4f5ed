"""Drives the emulator's process.

Left to itself, the chip runs only when told to and every result repeats to the cycle. After
`run_freely` it follows the wall clock and is reached through sockets. Times are nanoseconds.
"""

import base64
import json
import socket
import subprocess
import threading
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from typing import Any, Literal

from mccsim.boards.building.fitting import port_config
from mccsim.boards.chips import CIRCUITPYTHON, MICROPYTHON
from mccsim.boards.emulator import toolchain
from mccsim.boards.model import Board
from mccsim.boards.reader import find_board
from mccsim.config.plan import LineSettings
from mccsim.errors import MccsimError
from mccsim.system.network import LOOPBACK, hang_up, send_promptly

# Added to a character that is to be sent wrongly.
BAD_PARITY = 0x100
BAD_STOP = 0x200


@dataclass(frozen=True)
class Transmission:
    """What a master saw between the chip's enabling of its driver and its releasing it."""

    bus: int
    data: bytes
    errors: int  # characters with a wrong parity or stop bit
    enabled_at: float
    first_bit_at: float
    last_stop_ends_at: float
    released_at: float


class Chip(ExitStack):
    """An emulated RP2040 or RP2350 with its transceivers, in a Node.js process."""

    def __init__(
        self, board: str | Board = "pico", risc_v: bool = False, has_can: bool = True
    ) -> None:
        """The transceivers are wired as the board's file says. `risc_v` is for an RP2350.

        Without `has_can`, the CAN controller that the file names is not fitted.
        """
        super().__init__()
        board = find_board(board) if isinstance(board, str) else board
        self.board = board.on_risc_v() if risc_v else board
        chip = self.board.chip.name
        by_number = replace(self.board, python=MICROPYTHON)  # CircuitPython's pins have names
        wiring = {
            "circuitpython": self.board.python == CIRCUITPYTHON,
            "ports": [port_config(by_number, port) for port in self.board.ports],
            "can": port_config(self.board, self.board.can) if self.board.can and has_can else None,
        }
        self.now = 0.0
        self.printed = b""  # on the console
        self.transmissions: list[Transmission] = []
        self._lock = threading.Lock()
        self._process = subprocess.Popen(
            [toolchain.node(), str(toolchain.SCRIPTS / "server.mjs"), json.dumps(wiring), chip],
            env=toolchain.rp2350_environment(risc_v)
            if chip == "rp2350"
            else toolchain.environment(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for this process, which then stops the child
        )
        self.callback(self._stop)
        self._ports = self._call("ports")

    def power_on(self, flash: bytes, uptime_ms: int = 0) -> None:
        """`uptime_ms` starts the chip's timer as if it had been on for that long."""
        self.printed, self.transmissions = b"", []
        self.now = self._call("powerOn", flash=_text(flash), uptimeMs=uptime_ms)

    def power_off(self) -> bytes:
        """Returns the flash's contents."""
        return base64.b64decode(self._call("powerOff"))

    def read_flash(self) -> bytes:
        return base64.b64decode(self._call("readFlash"))

    def watch_flash(self, erase_ms: float, page_ms: float) -> None:
        """From now on the flash takes this long for a sector and a page, and keeps a journal."""
        self._call("watchFlash", eraseMs=erase_ms, pageMs=page_ms)

    def flash_journal(self) -> list[tuple[int, bytes]]:
        """Each erase and program since `watch_flash`: where it was, and what it left there."""
        return [(at, base64.b64decode(data)) for at, data in self._call("flashJournal")]

    def set_line(
        self, bus: int, line: LineSettings, echo: bool = False, protocol: str = ""
    ) -> None:
        """Set up the master's UART. With `echo`, the transceiver hears itself."""
        settings = {"baud": line.baud, "parity": line.parity, "stopBits": line.stop_bits}
        settings |= {"echo": echo, "profibus": protocol == "profibus"}
        self._call("configure", bus=bus, settings=settings)

    def set_baud(self, bus: int, baud: float) -> None:
        self._call("configure", bus=bus, settings={"baud": baud})

    def slow_down(self, factor: float) -> None:
        """Make every instruction take this many times as long."""
        self._call("slowDown", factor=factor)

    def take_stack_peak(self) -> int:
        """The most bytes of C stack that have been in use at once, since this was last asked."""
        return self._call("takeStackPeak")

    def run_freely(self) -> None:
        self._call("runFreely")

    def address(self, name: str) -> str:
        """Of `console`, `bus0` or `bus1`."""
        return f"{LOOPBACK}:{self._ports[name]}"

    def connect(self, name: str) -> socket.socket:
        connection = socket.create_connection((LOOPBACK, self._ports[name]))
        send_promptly(connection)
        self.callback(hang_up, connection)
        self._call("connected", name=name, port=connection.getsockname()[1])
        return connection

    def send(self, bus: int, characters: Iterable[int], at: float = 0) -> float:
        """Send from the master, no sooner than `at`. Returns when the last stop bit will end."""
        return self._call("send", bus=bus, characters=list(characters), at=at)

    def send_can(self, identifier: int, data: bytes) -> None:
        self._call("sendCan", identifier=identifier, data=list(data))

    def take_can_frames(self) -> list[tuple[int, bytes]]:
        """The identifier and data of each that the chip has sent since this was last asked."""
        return [(identifier, bytes(data)) for identifier, data in self._call("takeCanFrames")]

    def hold_low(self, bus: int, duration: float) -> float:
        """A spike or a break. Returns when it will end."""
        return self._call("holdLow", bus=bus, duration=duration)

    def type(self, data: bytes) -> None:
        self._call("type", data=_text(data))

    def run(self, until: float, stop_at: Literal["reply", "output", ""] = "") -> None:
        """Run to a time, or to the end of a transmission or the console's next output."""
        result = self._call("run", until=until, stopAt=stop_at)
        self.now = result["now"]
        self.printed += base64.b64decode(result["printed"])
        for fields in result["transmissions"]:
            self.transmissions.append(Transmission(**fields | {"data": bytes(fields["data"])}))

    def set_pin(self, pin: int, volts: float) -> None:
        """Hold an input at a voltage, also across restarts."""
        self._call("setPin", pin=pin, volts=volts)

    def pin_is_high(self, pin: int) -> bool:
        return self._call("pinIsHigh", pin=pin)

    def driver_is_on(self, bus: int) -> bool:
        return self._call("driverIsOn", bus=bus)

    def _call(self, method: str, **arguments: object) -> Any:  # noqa: ANN401
        process = self._process
        assert process.stdin is not None
        assert process.stdout is not None
        with self._lock:
            with suppress(OSError):
                process.stdin.write(json.dumps([method, arguments]).encode() + b"\n")
                process.stdin.flush()
            line = process.stdout.readline()
        if not line:
            raise MccsimError("the emulator has stopped; is the image one for a Pico?")
        return json.loads(line)

    def _stop(self) -> None:
        self._process.kill()
        with suppress(OSError), self._process:
            pass


def _text(data: bytes) -> str:
    return base64.b64encode(data).decode()
