"""Shares the firmware's one console among any number of TCP clients."""

import json
import queue
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from mccfw.runtime.control import MAX_LINE

Message = dict[str, Any]

STOPPED = "the firmware has stopped"
_STOPPED = {"error": STOPPED}


def decode(line: bytes) -> Message | None:
    """The message on a line, or None if the line is not a JSON object."""
    with suppress(ValueError, RecursionError):
        if isinstance(message := json.loads(line), dict):
            return message
    return None


def encode(message: Message) -> bytes:
    """A message as one line of the control channel."""
    return json.dumps(message, ensure_ascii=False).encode(errors="replace") + b"\n"


class Hub:
    """Passes requests on one at a time.

    `on_event` gets the firmware's events, a `text` event for anything else that it prints, and a
    `closed` event at the end.
    """

    def __init__(self, console: socket.socket, on_event: Callable[[Message], None]) -> None:
        self._console = console
        self._on_event = on_event
        self._replies: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._closed = False
        self._turn = threading.Lock()
        threading.Thread(target=self._listen, daemon=True).start()

    def serve(self, client: socket.socket) -> None:
        with client.makefile("rb") as lines:
            while line := lines.readline(MAX_LINE + 1):
                if not line.strip():
                    continue
                request = decode(line)
                if request is None:
                    # Hanging up keeps a web page from slipping a request in behind its headers.
                    error = f"a request is a JSON object on one line of at most {MAX_LINE} bytes"
                    client.sendall(encode({"error": error}))
                    return
                client.sendall(encode(self.ask(request)))

    def ask(self, request: Message, timeout: float | None = None) -> Message:
        """After a timeout, the hub is of no further use."""
        # The id stays here, where a board's short floats cannot change it.
        label = {"id": request.pop("id")} if "id" in request else {}
        with self._turn, suppress(OSError, queue.Empty):
            if not self._closed:
                self._console.sendall(encode(request))
                return label | self._replies.get(timeout=timeout)
        return label | _STOPPED

    def _listen(self) -> None:
        with suppress(OSError), self._console.makefile("rb") as lines:
            for line in lines:
                message = decode(line)
                if message is None:
                    self._on_event(
                        {"event": "text", "text": line.decode(errors="replace").rstrip()}
                    )
                elif "event" in message:
                    self._on_event(message)
                else:
                    self._replies.put(message)
        self._closed = True
        self._replies.put(_STOPPED)
        self._on_event({"event": "closed"})
