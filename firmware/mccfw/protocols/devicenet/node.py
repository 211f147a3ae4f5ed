"""One slave: how it gets onto the network, and what it makes of each of its frames."""

from struct import pack

from mccfw.can import MOST_DATA, record
from mccfw.compat import TYPE_CHECKING, const
from mccfw.protocols.devicenet import fragments, objects
from mccfw.protocols.devicenet import messages as m
from mccfw.protocols.devicenet.connections import ABSENT, ConnectionSet
from mccfw.protocols.devicenet.explicit import ExplicitTransport
from mccfw.protocols.devicenet.messages import ErrorResponse, MalformedFrame
from mccfw.protocols.devicenet.silence import SilenceTimer

if TYPE_CHECKING:
    from collections.abc import Callable

    from mccfw.protocols.devicenet.objects import NodeApplication

CHECKING = "checking"
ONLINE = "online"
CONNECTED = "connected"
FAULTED = "faulted"

CHECK_MS = const(1000)

_CHECKS = const(2)
_CHECK_SIZE = const(7)
_SHORTEST_REQUEST = const(3)  # a service, a class and an instance
_IDLE_MS = const(1000)


class Node:
    """A DeviceNet slave. `receive` and `supervise` return the CAN records to send."""

    offline = False  # a fault is keeping it off the bus
    check_ms = CHECK_MS
    injected_error: "Callable[[], int] | None" = None  # a fault's code for this request, or 0

    def __init__(
        self, address: int, baud: int, application: "NodeApplication", serial: int
    ) -> None:
        self.address, self.baud = address, baud
        self.application = application
        self.serial_number = serial
        self.restart()

    def restart(self) -> None:
        """Begin again as after a power-up, with the duplicate MAC ID check."""
        self.connections = ConnectionSet()
        self.reset_due = False
        self.idle_ms = 0
        self.silence = SilenceTimer()  # of its master
        self._state = CHECKING
        self._checks_left, self._until_check_ms = _CHECKS, 0
        self._forget_messages()

    def devicenet_state(self) -> str:
        """One of checking, online, connected and faulted."""
        return CONNECTED if self.has_master() else self._state

    def devicenet_master(self) -> "int | None":
        """The MAC ID of the master that has allocated the node, if any."""
        return self.connections.master if self.has_master() else None

    def has_master(self) -> bool:
        """Whether a master has allocated the node."""
        return self.connections.master != m.NOBODY

    def receive(self, message: int, data: bytes) -> bytes:
        """Take a group 2 frame that has the node's MAC ID. Raises MalformedFrame."""
        had_master = self.has_master()
        reply = b""
        if message == m.DUPLICATE_MAC_CHECK:
            reply = self._take_check(data)
        elif self._state != ONLINE:
            pass
        elif message == m.POLL_COMMAND:
            reply = self._take_poll(data)
        elif message == m.EXPLICIT_REQUEST:
            reply = self._take_explicit(data)
        elif message == m.UNCONNECTED_REQUEST:
            reply = self._take_unconnected(data)
        if self.reset_due:
            self.restart()
            self.application.restarting()
        self._follow(had_master)
        return reply

    def supervise(self, ms: int) -> bytes:
        """Let `ms` pass. Leaves in `idle_ms` how long the next call can wait."""
        if self._state == CHECKING:
            return self._check(ms)
        had_master = self.has_master()
        self.silence.lengthen(ms)
        self.idle_ms = self.connections.supervise(ms)
        self._follow(had_master)
        return self._responses(self._explicit.supervise(ms))

    def _follow(self, had_master: bool) -> None:
        if had_master and self.connections.explicit.state == ABSENT:
            self._explicit = ExplicitTransport(self._serve)
        if had_master != self.has_master():
            if not had_master:
                self.silence.end()
            self._forget_messages()
            self.application.master_changed()

    def _forget_messages(self) -> None:
        self._explicit, self._outputs = ExplicitTransport(self._serve), fragments.Reassembler()

    def _check(self, ms: int) -> bytes:
        self._until_check_ms -= ms
        self.idle_ms = max(self._until_check_ms, 0)
        if self.idle_ms:
            return b""
        if not self._checks_left:
            self._state = ONLINE
            return b""
        self._checks_left -= 1
        self.idle_ms = self._until_check_ms = self.check_ms
        return self._check_frame(0)

    def _check_frame(self, flag: int) -> bytes:
        data = pack("<BHL", flag, self.application.VENDOR, self.serial_number)
        return record(m.group_2(self.address, m.DUPLICATE_MAC_CHECK), data)

    def _take_check(self, data: bytes) -> bytes:
        if len(data) != _CHECK_SIZE:
            raise MalformedFrame
        if self._state == ONLINE and not data[0] & m.RESPONSE:
            return self._check_frame(m.RESPONSE)
        self._state, self.connections, self.idle_ms = FAULTED, ConnectionSet(), _IDLE_MS
        return b""

    def _take_poll(self, data: bytes) -> bytes:
        """One without data says that the master is idle."""
        app, polled = self.application, self.connections.polled
        outputs = self._outputs.add(data) if data and app.OUTPUT_SIZE > MOST_DATA else data
        if len(outputs or self._outputs.message or b"") > app.OUTPUT_SIZE or (
            data and outputs is not None and len(outputs) < app.OUTPUT_SIZE
        ):
            self._outputs.drop()
            raise MalformedFrame
        if outputs is None or not polled.consume():
            return b""
        self.silence.end()
        inputs = app.inputs()
        parts = fragments.split(inputs, fragments.IO_PART) if len(inputs) > MOST_DATA else [inputs]
        return b"".join([record(m.POLL_RESPONSE + self.address, part) for part in parts])

    def _take_explicit(self, data: bytes) -> bytes:
        if len(data) < 2:
            raise MalformedFrame
        connections = self.connections
        if data[0] & m.LAST_MAC != connections.master or not connections.explicit.consume():
            return b""
        self.silence.end()
        return self._responses(self._explicit.receive(data))

    def _take_unconnected(self, data: bytes) -> bytes:
        if len(data) < 2 or data[0] & m.FRAGMENTED:
            raise MalformedFrame
        return self._responses([data[:1] + self._serve(data[0], data[1:], connected=False)])

    def _serve(self, header: int, request: bytes, connected: bool = True) -> bytes:
        if len(request) < _SHORTEST_REQUEST or request[0] & m.RESPONSE:
            raise MalformedFrame
        try:
            code = self.injected_error and self.injected_error()
            if code:
                raise ErrorResponse(code)
            if not connected and request[0] not in (m.ALLOCATE, m.RELEASE):
                raise ErrorResponse(m.RESOURCE_UNAVAILABLE, m.NOT_FOR_THIS_PORT)
            data = objects.serve(self, header & m.LAST_MAC, request)
        except ErrorResponse as refusal:
            return refusal.body()
        return bytes((request[0] | m.RESPONSE,)) + data

    def _responses(self, frames: "list[bytes]") -> bytes:
        identifier = m.group_2(self.address, m.EXPLICIT_RESPONSE)
        return b"".join([record(identifier, data) for data in frames])
