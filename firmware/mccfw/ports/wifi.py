"""Joins a Wi-Fi network for Modbus TCP, and joins it again whenever it is lost."""

import json
import sys

import network

from mccfw.compat import TYPE_CHECKING, const
from mccfw.ports import elapsed
from mccfw.ports.board import DIRECTORY
from mccfw.ports.network import TcpListener
from mccfw.ports.poller import Poller

if TYPE_CHECKING:
    from typing import Any

    from mccfw.line import Answer
    from mccfw.ports.board import Board

_CHECK_MS = const(500)
_JOIN_MS = const(20_000)


class Wifi:
    """Joins a Wi-Fi network, and serves TCP on it.

    Nothing here waits for the network, so the serial buses are served without it.
    """

    def __init__(self, board: "Board") -> None:
        self._board = board
        self._poller = Poller()
        self._poller.watch(sys.stdin)
        self._listeners: dict[int, TcpListener] = {}
        self._station: Any = network.WLAN(network.STA_IF)
        self._station.active(True)
        self._station.config(pm=self._station.PM_NONE)  # dozing would hold requests up
        self._checked_at = self._retry_from = board.ticks_ms()
        self._join()

    def listen(self, host: str, port: int, answer: "Answer") -> TcpListener:
        """Listen on a TCP port. `answer` turns received bytes into replies."""
        self._listeners[port] = TcpListener(self._poller, host, port, answer)
        return self._listeners[port]

    def wait(self, ms: int) -> bool:
        """Sleep at most `ms`, until a socket or the console is ready. Returns if the console is."""
        now = self._board.ticks_ms()
        if elapsed(now, self._checked_at) >= _CHECK_MS:
            self._check(now)
        for listener in self._listeners.values():
            ms = listener.idle_ms(now, ms)
        self._poller.wait(ms)
        return sys.stdin in self._poller.ready

    def _check(self, now: int) -> None:
        self._checked_at = now
        joined = self._station.isconnected()
        self._board.details["address"] = self._station.ifconfig()[0] if joined else None
        if joined:
            self._retry_from = now
        elif elapsed(now, self._retry_from) >= _JOIN_MS:
            self._retry_from = now
            self._board.warn("the Wi-Fi network cannot be joined; check its name and password")
            self._join()

    def _join(self) -> None:
        with open(DIRECTORY + "/wifi.json", "rb") as file:
            ssid, password = json.load(file)
        try:
            self._station.disconnect()  # an ESP32 refuses to connect while it is still trying
            self._station.connect(ssid, password)
        except OSError:  # `_check` reports it, and tries again
            pass
