"""TCP addresses and listeners."""

import io
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import cast

from mccsim.errors import UsageError

LOOPBACK = "127.0.0.1"


def parse_address(text: str) -> tuple[str, int] | None:
    """HOST:PORT, :PORT or PORT, where the host defaults to loopback. None if it is not that."""
    host, _, port = text.rpartition(":")
    if not (port.isascii() and port.isdigit() and len(port) <= 5 and int(port) <= 0xFFFF):
        return None
    return None if "/" in host else (host.strip("[]") or LOOPBACK, int(port))


def address_text(host: str, port: int) -> str:
    """HOST:PORT, with brackets around an IPv6 address."""
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def listen(text: str, where: str) -> socket.socket:
    """A listening socket at HOST:PORT. `where` is the option or line that a mistake names."""
    address = parse_address(text)
    if address is None:
        raise UsageError(f"{where}: '{text}' is not HOST:PORT; try {LOOPBACK}:5020")
    family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
    try:
        return socket.create_server(address, family=family)
    except (OSError, UnicodeError, TypeError) as error:
        raise UsageError(
            f"{where}: cannot listen on {text} ({error}); choose another, or port 0 for any"
        ) from None


def send_promptly(connection: socket.socket) -> None:
    """TCP would hold back the rest of a frame until its first bytes were acknowledged."""
    if connection.family in (socket.AF_INET, socket.AF_INET6):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def socket_pair() -> tuple[socket.socket, socket.socket]:
    """Two connected sockets that send without delay."""
    pair = socket.socketpair()  # over TCP on Windows
    for end in pair:
        send_promptly(end)
    return pair


def hang_up(connection: socket.socket) -> None:
    """Close a socket, and wake any thread that is blocked on it."""
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
    connection.close()


class Listener:
    """Takes its address when it is made, so that a clash shows before anything slow begins."""

    def __init__(self, text: str, where: str) -> None:
        self._socket = listen(text, where)
        self.address = address_text(*self._socket.getsockname()[:2])
        self._connections: set[socket.socket] = set()

    def start(self, serve: Callable[[socket.socket], None]) -> None:
        """Call `serve` on a thread of its own for each connection, and close it afterwards."""
        self._serve = serve
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self) -> None:
        for connection in (self._socket, *self._connections.copy()):
            hang_up(connection)

    def _accept(self) -> None:
        while self._socket.fileno() >= 0:
            try:
                connection, _ = self._socket.accept()
            except ConnectionError:
                continue  # the client left before it was accepted
            except OSError:
                return
            self._connections.add(connection)
            threading.Thread(target=self._service, args=(connection,), daemon=True).start()

    def _service(self, connection: socket.socket) -> None:
        with connection, suppress(OSError):
            send_promptly(connection)
            self._serve(connection)
        self._connections.discard(connection)


def socket_stream(connection: socket.socket) -> io.RawIOBase:
    """A socket as the non-blocking stream that the firmware's host port expects."""
    connection.setblocking(False)
    return cast(io.RawIOBase, connection.makefile("rwb", buffering=0))
