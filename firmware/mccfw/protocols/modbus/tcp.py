"""Modbus TCP: finds requests in a connection's bytes, and hands them to the same units as RTU."""

from mccfw.compat import TYPE_CHECKING, const, disable_irq, enable_irq
from mccfw.protocols.modbus.codes import GATEWAY_TARGET_FAILED
from mccfw.protocols.modbus.shapes import EXCEPTION_BIT, LONGEST_FRAME
from mccfw.protocols.modbus.unit import MESSAGES, UNANSWERED, tally, unknown_function

if TYPE_CHECKING:
    from collections.abc import Callable

    from mccfw.line import Pieces
    from mccfw.protocols.modbus.unit import Unit

_HEADER = const(6)  # transaction, protocol and length; the length counts the unit and the PDU
_SHORTEST = const(2)
_LONGEST = const(254)
_IN_FLIGHT = const(16)
_THIS_SERVER = (0, 255)  # what a master sends when it takes the address for the device


class TcpServer:
    """Answers Modbus TCP requests for the units of one bus.

    `settle` lets the models take each write, so that the next request sees its effect.
    """

    def __init__(self, settle: "Callable[[], None]") -> None:
        self.units: dict[int, Unit] = {}
        self.sole: Unit | None = None  # the only unit, if the bus has no other
        self.respond: Callable[[bytes], Pieces] = self.carry_out  # or what stands in front of it
        self._settle = settle
        self._request = bytearray(LONGEST_FRAME)
        self._reply = bytearray(LONGEST_FRAME)

    def answer(self, data: bytes) -> "tuple[int, Pieces] | None":
        """Answer the whole requests in `data`. Returns the bytes used and the replies.

        Returns None if `data` is not Modbus TCP.
        """
        at, pieces = 0, []
        for _ in range(_IN_FLIGHT):
            if len(data) - at < _HEADER:
                break
            length = data[at + 4] << 8 | data[at + 5]
            if not _SHORTEST <= length <= _LONGEST:
                return (at, pieces) if at else None
            end = at + _HEADER + length
            if end > len(data):
                break
            if not (data[at + 2] or data[at + 3]):  # the standard drops other protocols' frames
                pieces += self.respond(data[at:end])
            at = end
        return at, pieces

    def find(self, identifier: int) -> "Unit | None":
        """The unit that has this unit identifier, if any."""
        return self.sole if identifier in _THIS_SERVER else self.units.get(identifier)

    def carry_out(self, frame: bytes) -> "Pieces":
        """Carry out one request, given with its MBAP header, and return the reply."""
        request, reply, length = self._request, self._reply, len(frame) - _HEADER
        request[:length] = frame[_HEADER:]
        state = disable_irq()  # on a board, the serial port's interrupt has these units too
        try:
            size = self._execute(request, length, reply)
        finally:
            enable_irq(state)
        self._settle()
        return [(0, frame[:5] + bytes((size, request[0])) + reply[1:size])] if size else []

    def _execute(self, request: bytearray, length: int, reply: bytearray) -> int:
        unit = self.find(request[0])
        if unit is None:
            reply[1] = request[1] | EXCEPTION_BIT
            reply[2] = GATEWAY_TARGET_FAILED
            return 3
        tally(unit.counters, MESSAGES)
        if unit.listen_only:
            unit.overhear(request, length, reply)
            return 0
        size = unit.functions.get(request[1], unknown_function)(unit, request, length, reply)
        reply[1] = request[1]
        if size < 0:
            size = unit.refuse(size, request, reply)
        if not size:
            tally(unit.counters, UNANSWERED)
        return size
