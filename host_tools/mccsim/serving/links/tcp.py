"""--listen: the serial bytes over TCP."""

import socket
from contextlib import suppress

from mccsim.serving.links.base import CHUNK, Link, pump
from mccsim.system.network import Listener, hang_up


class TcpLink(Link):
    """A line has one master, so a new connection replaces the one before it."""

    def open(self, address: str, where: str) -> None:
        self._master: socket.socket | None = None
        self._bus = bus = self._socket_pair()
        listener = Listener(address, where)
        self.callback(listener.close)
        listener.start(self._serve)
        pump(lambda: bus.recv(CHUNK), self._reply)
        self.description = f"socket://{listener.address}"

    def _serve(self, connection: socket.socket) -> None:
        previous, self._master = self._master, connection
        if previous:
            hang_up(previous)
        while data := connection.recv(CHUNK):
            self._bus.sendall(data)

    def _reply(self, data: bytes) -> None:
        with suppress(OSError):
            if self._master:
                self._master.sendall(data)
