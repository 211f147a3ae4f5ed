"""The explicit connection's transport: requests in, responses out, each part acknowledged."""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.protocols.devicenet import fragments as f
from mccfw.protocols.devicenet.messages import FRAGMENTED, MalformedFrame
from mccfw.protocols.devicenet.silence import SilenceTimer

if TYPE_CHECKING:
    from collections.abc import Callable

LONGEST_REQUEST = const(0xEF)

_LONGEST_UNFRAGMENTED = const(7)
_ACKNOWLEDGE_MS = const(1000)


class ExplicitTransport:
    """Fragments and acknowledges the messages of an explicit connection.

    Its methods return the data of the frames to send.
    """

    def __init__(self, serve: "Callable[[int, bytes], bytes]") -> None:
        """`serve` takes a request's header and body, and gives the response's body."""
        self._serve = serve
        self._request = f.Reassembler()
        self._unacknowledged: list[bytes] = []
        self._silence = SilenceTimer()
        self._retried = False

    def receive(self, data: bytes) -> "list[bytes]":
        """Take one frame: a request, a fragment of one, or an acknowledgement."""
        header, part = data[0] & ~FRAGMENTED, data[1:]
        if header == data[0]:
            self._request.drop()
            return self._respond(header, part)
        if part[0] & f.TYPE == f.ACKNOWLEDGE:
            return self._take_acknowledgement(part)
        acknowledgement = bytes((data[0], f.ACKNOWLEDGE | part[0] & f.COUNT))
        if self._request.repeats(part):
            return [acknowledgement + b"\0"]
        whole = self._request.add(part)
        if len(whole or self._request.message or b"") > LONGEST_REQUEST:
            self._request.drop()
            return [acknowledgement + bytes((f.TOO_LONG,))]
        return [acknowledgement + b"\0"] + ([] if whole is None else self._respond(header, whole))

    def supervise(self, ms: int) -> "list[bytes]":
        """Let `ms` pass while an acknowledgement is awaited.

        A part that is not acknowledged is sent once more, and then the response is given up.
        """
        if not self._unacknowledged or self._silence.lengthen(ms) < _ACKNOWLEDGE_MS:
            return []
        if self._retried:
            self._unacknowledged = []
        self._silence.ms, self._retried = 0, True
        return self._unacknowledged[:1]

    def _respond(self, header: int, request: bytes) -> "list[bytes]":
        body = self._serve(header, request)
        if len(body) <= _LONGEST_UNFRAGMENTED:
            self._send([])
            return [bytes((header,)) + body]
        opening = bytes((header | FRAGMENTED,))
        return self._send([opening + part for part in f.split(body, f.EXPLICIT_PART)])

    def _take_acknowledgement(self, part: bytes) -> "list[bytes]":
        waiting = self._unacknowledged
        if len(part) != 2:
            raise MalformedFrame
        if not waiting or part[0] & f.COUNT != waiting[0][1] & f.COUNT:
            return []
        return self._send([] if part[1] else waiting[1:])

    def _send(self, parts: "list[bytes]") -> "list[bytes]":
        self._unacknowledged, self._retried = parts, False
        self._silence.end()
        return parts[:1]
