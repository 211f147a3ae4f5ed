"""A TCP listener on the `socket` module that CPython and MicroPython share. It never blocks."""

import errno
import socket

from mccfw.compat import TYPE_CHECKING, const
from mccfw.ports import Network, elapsed

if TYPE_CHECKING:
    from typing import Any

    from mccfw.line import Answer, Pieces
    from mccfw.ports.poller import Poller

    Socket = Any

_MASTERS = const(4)
_ABANDONED_MS = const(10_000)  # so silent that a new master may take its place
_BUSY_MS = const(40)
_CHUNK = const(512)

_socket: "Any" = socket
_WOULD_BLOCK = (errno.EAGAIN, getattr(errno, "EWOULDBLOCK", errno.EAGAIN))
_NO_DELAY = (getattr(socket, "IPPROTO_TCP", 6), getattr(socket, "TCP_NODELAY", 1), 1)


class _Connection:
    """Takes nothing more from a master until that master has taken its replies."""

    def __init__(self, connection: "Socket", now: int) -> None:
        self.socket = connection
        self.heard_at = now
        self.writing = False
        self.waiting_ms = 0  # from `heard_at`, before what is unsent may go
        self._received = b""
        self._unsent: Pieces = []

    def service(self, answer: "Answer", now: int) -> bool:
        """Returns whether the connection is still of use."""
        if not self.writing:
            data = self.socket.recv(_CHUNK)
            if not data:
                return False
            self._received += data
        if not self._unsent:
            answered = answer(self._received)
            if answered is None:
                return False
            used, self._unsent = answered
            self._received = self._received[used:]
            if used:
                self.heard_at = now
            self.writing = used > 0
        self._send(now)
        # Requests that are left over get their turn as soon as there is room to write.
        self.writing = self.writing and bool(self._unsent or self._received)
        return True

    def _send(self, now: int) -> None:
        unsent = self._unsent
        while unsent:
            ms, data = unsent[0]
            if ms:
                self.heard_at, self.waiting_ms = now, ms + 1  # and the rest of the present tick
                unsent[0] = 0, data
                return
            sent = self.socket.send(data)
            if sent < len(data):
                unsent[0] = 0, data[sent:]
                return
            unsent.pop(0)


class TcpListener(Network):
    """A listening socket with its masters' connections, served from the main loop."""

    def __init__(self, poller: "Poller", host: str, port: int, answer: "Answer") -> None:
        self._poller = poller
        self._answer = answer
        self._enabled = False
        self._connections: list[_Connection] = []
        family, kind, _, _, address = _socket.getaddrinfo(host, port, 0, socket.SOCK_STREAM)[0]
        self._socket = listener = _socket.socket(family, kind)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
        listener.listen(2 * _MASTERS)
        listener.setblocking(False)
        poller.watch(listener)

    def masters(self) -> int:
        return len(self._connections)

    def busy(self, now: int) -> bool:
        return any(elapsed(now, each.heard_at) < _BUSY_MS for each in self._connections)

    def idle_ms(self, now: int, ms: int) -> int:
        for each in self._connections:
            if each.waiting_ms:
                ms = min(ms, each.waiting_ms - elapsed(now, each.heard_at))
        return max(ms, 0)

    def poll(self, now: int) -> None:
        ready = self._poller.ready
        for connection in list(self._connections):
            if 0 < connection.waiting_ms <= elapsed(now, connection.heard_at):
                connection.waiting_ms = 0
                self._poller.watch(connection.socket, writing=True)
            elif connection.socket in ready:
                self._service(connection, now)
        if self._socket in ready:
            self._accept(now)

    def enable(self, on: bool) -> None:
        self._enabled = on
        while self._connections and not on:
            self._drop(self._connections[0])

    def close(self) -> None:
        self.enable(False)
        self._poller.forget(self._socket)
        self._socket.close()

    def _service(self, connection: _Connection, now: int) -> None:
        was_writing = connection.writing
        try:
            alive = connection.service(self._answer, now)
        except OSError as error:
            alive = error.errno in _WOULD_BLOCK
        if not alive:
            self._drop(connection)
        elif connection.waiting_ms:
            self._poller.forget(connection.socket)
        elif connection.writing != was_writing:
            self._poller.watch(connection.socket, connection.writing)

    def _accept(self, now: int) -> None:
        try:
            accepted = self._socket.accept()[0]
        except OSError:  # the master left first
            return
        if not (self._enabled and self._make_room(now)):
            accepted.close()
            return
        accepted.setblocking(False)
        try:
            accepted.setsockopt(*_NO_DELAY)
        except OSError:  # not every stack has it, and replies are then only slower
            pass
        self._connections.append(_Connection(accepted, now))
        self._poller.watch(accepted)

    def _make_room(self, now: int) -> bool:
        if len(self._connections) == _MASTERS:
            idlest = max(self._connections, key=lambda each: elapsed(now, each.heard_at))
            if elapsed(now, idlest.heard_at) < _ABANDONED_MS:
                return False
            self._drop(idlest)
        return True

    def _drop(self, connection: _Connection) -> None:
        self._connections.remove(connection)
        self._poller.forget(connection.socket)
        connection.socket.close()
