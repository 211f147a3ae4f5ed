"""The control channel: a JSON object on a line in, and one on a line out."""

import json

from mccfw.compat import TYPE_CHECKING, const
from mccfw.signals import REFUSED

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    # Gives the function that carries a request out. Calling it here keeps a board's stack short.
    Find = Callable[[dict], Callable[[dict], Any]]

MAX_LINE = const(2048)


class ControlChannel:
    """Reads requests from the console and answers them, each as a line of JSON."""

    def __init__(self, find: "Find", write: "Callable[[str], None]") -> None:
        self._find = find
        self._write = write
        self._line = b""

    def feed(self, data: bytes) -> None:
        """Take bytes from the console, and carry out each request that they complete."""
        lines = (self._line + data).replace(b"\r", b"\n").split(b"\n")
        self._line = lines.pop()[: MAX_LINE + 1]
        for line in filter(bytes.strip, lines):
            reply: dict[str, object] = {}
            try:
                request = _parse(line)
                if isinstance(request.get("id"), (str, int)):
                    reply["id"] = request["id"]
                text = json.dumps(dict(reply, value=self._find(request)(request)))
            except (ValueError, MemoryError, RuntimeError) as error:  # the last: nested too deeply
                code = getattr(error, "code", REFUSED)
                text = json.dumps(dict(reply, error=str(error), code=code))
            self._write(text)


def _parse(line: bytes) -> dict:
    if len(line) > MAX_LINE:
        raise ValueError(f"a request has at most {MAX_LINE} bytes")
    try:
        request = json.loads(line.decode())
    except ValueError:
        request = None
    if not isinstance(request, dict):
        raise ValueError("a request is a JSON object on one line")
    return request
