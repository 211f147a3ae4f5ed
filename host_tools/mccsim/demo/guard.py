"""Who may use the page. It can start motors, so no other web site may work it through a browser."""

import secrets
import socket
from ipaddress import IPv4Address, IPv6Address, ip_address
from urllib.parse import urlsplit

from flask import abort, redirect, request
from werkzeug import Response


class Guard:
    """Refuses requests that come from another web site, or that lack the page's token."""

    def __init__(self, given_host: str, bound_host: str, port: int) -> None:
        """`given_host` is as the user wrote it, and `bound_host` the address that it stood for."""
        self._is_loopback = ip_address(bound_host).is_loopback
        self.token = "" if self._is_loopback else secrets.token_urlsafe(16)
        self._cookie = f"mccsim-{port}"  # a browser shares a host's cookies among its ports
        self._names = {"localhost", given_host.lower()}
        if not self._is_loopback:
            machine = socket.gethostname().lower()
            self._names |= {machine, f"{machine}.local"}

    def check(self) -> Response | None:
        """Before each request."""
        if not self._is_own(request.headers.get("Host", "")):
            abort(403, "this Host is not the page's own; use the address that mccsim printed")
        if request.origin not in (None, f"http://{request.host}") or _is_embedded_elsewhere():
            abort(403, "another site may not use this page; open it by its own address")
        if not self.token or self._is_token(request.cookies.get(self._cookie)):
            return None
        if not self._is_token(request.args.get("token")):
            abort(403, "this address needs its token; open the whole link that mccsim printed")
        # Out of the address bar, where a projector would show it.
        response = redirect("/")
        response.set_cookie(self._cookie, self.token, httponly=True, samesite="Lax")
        return response

    def _is_own(self, host: str) -> bool:
        """Another's name can be made to resolve to this machine. A bare address cannot."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            return False
        address = _address(name)
        return name in self._names if address is None else address.is_loopback or bool(self.token)

    def _is_token(self, offered: str | None) -> bool:
        return secrets.compare_digest((offered or "").encode(), self.token.encode())


def _address(name: str) -> IPv4Address | IPv6Address | None:
    try:
        return ip_address(name)
    except ValueError:
        return None


def _is_embedded_elsewhere() -> bool:
    """Such a request has no Origin. Following a link to the page is in order."""
    foreign = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
    return foreign and request.headers.get("Sec-Fetch-Dest") != "document"
