"""Serves the page over HTTP."""

import logging
import socket
from ipaddress import ip_address
from typing import Any

from flask import Flask
from waitress.server import create_server

from mccsim.demo.guard import Guard
from mccsim.errors import UsageError
from mccsim.system.network import LOOPBACK, address_text, listen, parse_address

USUAL_PORT = 8485

_LIMITS: dict[str, Any] = {
    "threads": 16,
    "connection_limit": 200,  # a browser opens up to six
    "channel_timeout": 30,
    "max_request_body_size": 512,  # too short to nest JSON past the parser's depth
    "max_request_header_size": 32 << 10,
    "outbuf_high_watermark": 1 << 20,  # past which a client that does not read gets no more
}


class PageServer:
    """Takes its address when it is made, so that a clash shows before anything slow begins."""

    def __init__(self, address: str | None) -> None:
        """By default, the usual port on loopback, or any if that is taken."""
        self._socket = _usual_socket() if address is None else listen(address, "--http")
        host, port = self._socket.getsockname()[:2]
        given_host, _ = parse_address(address or "") or (host, port)
        self.guard = Guard(given_host, host, port)
        if ip_address(host).is_unspecified:
            host = socket.gethostname()
        self.url = f"http://{address_text(host, port)}/"
        if self.guard.token:
            self.url += f"?token={self.guard.token}"

    def serve(self, site: Flask) -> None:
        """Until a KeyboardInterrupt."""
        logging.getLogger("waitress").setLevel(logging.ERROR)  # it warns whenever it is busy
        create_server(site, sockets=[self._socket], **_LIMITS).run()

    def close(self) -> None:
        self._socket.close()


def _usual_socket() -> socket.socket:
    try:
        return listen(f"{LOOPBACK}:{USUAL_PORT}", "--http")
    except UsageError:
        return listen(f"{LOOPBACK}:0", "--http")
