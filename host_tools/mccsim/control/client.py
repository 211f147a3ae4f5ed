"""Talks to a running firmware: `mccsim run` over TCP, or a board over USB."""

import secrets
import socket
import threading
from collections.abc import Callable
from contextlib import ExitStack
from time import monotonic, sleep
from typing import Any, cast

from mccfw.runtime.control import MAX_LINE
from mccsim.control.controller import Controller, FirmwareError
from mccsim.control.hub import STOPPED, Message, decode, encode
from mccsim.control.messages import ErrorReply
from mccsim.errors import LinkLostError, MccsimError, UsageError, warn
from mccsim.system.network import parse_address
from mccsim.system.serial_ports import open_console

_READ_SECONDS = 0.2
_GREETING_SECONDS = 1
_ALWAYS_FITS = 256  # bytes, in any board's console
_ETB = b"\x17"  # ends a piece of a request, and asks for a `more` event
_PACED_BYTES, _PACED_SECONDS = 64, 0.04


def _new_label() -> int:
    return secrets.randbelow(1 << 30)  # a board's console may still hold older replies


class Client(ExitStack, Controller):
    """A connection to a firmware's control channel, at HOST:PORT or on a serial port."""

    def __init__(self, address: str, timeout: float, restart_expected: bool = False) -> None:
        super().__init__()
        self._address = address
        self._timeout = timeout
        self._received = b""
        self._turn = threading.Lock()
        self._restarted = False
        self._failure: str | None = None  # as the board announced it during this request
        self._is_console = parse_address(address) is None
        self._info: Message | None = None  # asked for before the first long request
        try:
            self._read, self._write = self._connect()
        except (OSError, ValueError) as error:
            raise UsageError(
                f"--control {address}: cannot connect ({error}); give the control address that "
                "`mccsim run` printed, or a board's USB port"
            ) from None
        if self._is_console:
            with ExitStack() as on_failure:
                on_failure.push(self)
                self._greet(restart_expected)
                on_failure.pop_all()

    def request(self, op: str, **fields: object) -> Any:  # noqa: ANN401
        self._failure = None
        reply = self._exchange({"id": _new_label(), "op": op, **fields}, self._timeout)
        if reply is None and self._failure:
            self._restarted = False
            raise LinkLostError(f"{self._address}: the board has restarted: {self._failure}")
        if self._restarted:
            self._restarted = False
            raise LinkLostError(f"{self._address}: the board has restarted; `ctl info` may say why")
        if reply is None:
            raise self._silence()
        if reply.get("error") == STOPPED:
            raise LinkLostError(f"{self._address}: {STOPPED}")
        if "error" in reply:
            raise FirmwareError(cast(ErrorReply, reply))
        return reply["value"]

    def _greet(self, restart_expected: bool) -> None:
        """Opening a console can reset a board after all, and it hears nothing until it is up."""
        deadline, lost = monotonic() + self._timeout, 0
        greeting = {"id": _new_label(), "op": "hello"}  # any reply will do, even a refusal
        while self._exchange(greeting, min(self._timeout, _GREETING_SECONDS)) is None:
            lost += 1
            if monotonic() > deadline:
                raise self._silence()
        if lost and self._restarted and not restart_expected:
            warn(f"the board on {self._address} has just restarted")
        self._restarted = False

    def _exchange(self, request: Message, seconds: float) -> Message | None:
        line = encode(request)
        if len(line) > MAX_LINE:
            raise UsageError(f"the request is longer than the limit of {MAX_LINE} bytes")
        try:
            with self._turn:
                sent = self._send(b"\n" + line, seconds)  # the first ends what was typed before
                reply = self._await("id", request["id"], seconds) if sent else None
        except OSError as error:
            raise LinkLostError(f"{self._address}: the connection was lost ({error})") from None
        if reply and "op" in reply:
            raise MccsimError(f"{self._address} is at MicroPython's prompt; reset the board")
        return reply

    def _send(self, data: bytes, seconds: float) -> bool:
        """Returns False if the board fell silent or restarted on the way."""
        if len(data) <= _ALWAYS_FITS or not self._is_console:
            self._write(data)
            return True
        if self._info is None:
            label = _new_label()
            self._write(b"\n" + encode({"id": label, "op": "info"}))
            reply = self._await("id", label, seconds)
            if reply is None:
                return False
            self._info = reply.get("value")  # a board that has failed has none
        info = self._info or {"platform": "esp32"}
        if "console_bytes" in info:
            return self._send_in_pieces(data, info["console_bytes"] - len(_ETB), seconds)
        if info.get("platform") == "esp32":  # older firmware cannot ask for more, so give it time
            for start in range(0, len(data), _PACED_BYTES):
                self._write(data[start : start + _PACED_BYTES])
                sleep(_PACED_SECONDS)
        else:  # USB makes the host wait
            self._write(data)
        return True

    def _send_in_pieces(self, data: bytes, size: int, seconds: float) -> bool:
        while len(data) > size:
            self._write(data[:size] + _ETB)
            data = data[size:]
            if not self._await("event", "more", seconds) or self._restarted:
                return False
        self._write(data)
        return True

    def _connect(self) -> tuple[Callable[[], bytes], Callable[[bytes], object]]:
        host_and_port = parse_address(self._address)
        if host_and_port is None:
            port = self.enter_context(open_console(self._address, _READ_SECONDS))
            return lambda: port.read(max(1, port.in_waiting)), port.write
        connection = self.enter_context(socket.create_connection(host_and_port, self._timeout))
        connection.settimeout(_READ_SECONDS)

        def read() -> bytes:
            try:
                data = connection.recv(65536)
            except TimeoutError:
                return b""
            if not data:
                raise ConnectionError("closed by the other end")
            return data

        return read, connection.sendall

    def _await(self, key: str, value: object, seconds: float) -> Message | None:
        deadline = monotonic() + seconds
        while monotonic() < deadline:
            *lines, self._received = (self._received + self._read()).split(b"\n")
            messages = list(filter(None, map(decode, lines)))
            restarted = any(message.get("event") == "ready" for message in messages)
            self._restarted |= restarted
            for message in messages:
                if message.get("event") == "failed":
                    self._failure = message.get("message")
            reply = next((message for message in messages if message.get(key) == value), None)
            if reply or restarted:
                return reply
        return None

    def _silence(self) -> LinkLostError:
        return LinkLostError(
            f"{self._address} gave no answer in {self._timeout:g} s; check that the board is still "
            "there and that this is its console and not the bus, or raise the timeout"
        )
