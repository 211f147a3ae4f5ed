"""Serves the page over HTTP."""

import logging
import socket
from ipaddress import ip_address
from typing import Any

from flask import Flask
from waitress.server import create_server

from mccsim.demo.guard import Guard
from mccsim.errors import UsageError
from mccsim.network import LOOPBACK, parse_address

USUAL_PORT = 8485

_LIMITS: dict[str, Any] = {
    "threads": 16,
    "connection_limit": 200,  # a browser opens up to six
    "channel_timeout": 30,
    "max_request_body_size": 512,  # too short to nest JSON past the parser's depth
    "max_request_header_size": 32 << 10,
    "outbuf_high_watermark": 1 << 20,  # past which a client that does not read gets no more
}


class Server:
    """Takes its address when it is made, so that a clash shows before anything slow begins."""

    def __init__(self, address: str | None) -> None:
        """By default, the usual port on loopback, or any if that is taken."""
        given = (LOOPBACK, USUAL_PORT) if address is None else parse_address(address)
        if given is None:
            raise UsageError(f"--http: '{address}' is not HOST:PORT; try {LOOPBACK}:{USUAL_PORT}")
        self._socket = _listen(*given, or_any_port=address is None)
        host, port = self._socket.getsockname()[:2]
        self.guard = Guard(given[0], host, port)
        if ip_address(host).is_unspecified:
            host = socket.gethostname()
        self.url = f"http://{f'[{host}]' if ':' in host else host}:{port}/"
        if self.guard.token:
            self.url += f"?token={self.guard.token}"

    def serve(self, site: Flask) -> None:
        """Until a KeyboardInterrupt."""
        logging.getLogger("waitress").setLevel(logging.ERROR)  # it warns whenever it is busy
        create_server(site, sockets=[self._socket], **_LIMITS).run()

    def close(self) -> None:
        self._socket.close()


def _listen(host: str, port: int, or_any_port: bool) -> socket.socket:
    try:
        return socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except (OSError, UnicodeError, TypeError) as error:
        if or_any_port:
            return _listen(host, 0, or_any_port=False)
        raise UsageError(
            f"--http: cannot listen on {host}:{port} ({error}); choose another, or port 0 for any"
        ) from None
