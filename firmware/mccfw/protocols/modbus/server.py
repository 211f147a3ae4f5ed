"""Hands intact frames to the units that share a port, and sends their replies."""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.kernels import crc16
from mccfw.protocols.modbus.codes import (
    MASK_WRITE_REGISTER,
    WRITE_MULTIPLE_COILS,
    WRITE_MULTIPLE_REGISTERS,
    WRITE_SINGLE_COIL,
    WRITE_SINGLE_REGISTER,
)
from mccfw.protocols.modbus.refusals import BAD_CRC
from mccfw.protocols.modbus.shapes import (
    EXCEPTION_BIT,
    LONGEST_FRAME,
    REPLIES,
    REQUESTS,
    SHORTEST_FRAME,
    frame_length,
)
from mccfw.protocols.modbus.unit import (
    BUS_ERRORS,
    BUS_MESSAGES,
    EXCEPTIONS,
    MESSAGES,
    UNANSWERED,
    new_counters,
    tally,
    unknown_function,
)

if TYPE_CHECKING:
    from collections.abc import Sequence

    from mccfw.line import Send
    from mccfw.protocols.modbus.unit import Unit

_BROADCAST = const(0)
_BROADCAST_FUNCTIONS = (
    WRITE_SINGLE_COIL,
    WRITE_SINGLE_REGISTER,
    WRITE_MULTIPLE_COILS,
    WRITE_MULTIPLE_REGISTERS,
    MASK_WRITE_REGISTER,
)
_CRC_LENGTH = const(2)
_NOBODY = const(-1)


class ModbusServer:
    """Answers Modbus RTU requests for all of the units on one line."""

    COUNTERS = ("frames", "bad_frames")

    send: "Send"

    def __init__(self) -> None:
        self.units: dict[int, Unit] = {}
        self.counters = new_counters()
        self.awaited = _NOBODY  # the address and function of another slave's coming reply
        self._listeners: list[Unit] = []
        self._reply = bytearray(LONGEST_FRAME)

    def attach(self, units: "list[Unit]") -> None:
        """From now on these are the units on the line, at the addresses that they have now."""
        for unit in units:
            unit.line_counters = self.counters
        self._listeners = [unit for unit in units if unit.takes_broadcasts]
        self.units = {unit.address: unit for unit in units}

    def frames(self) -> int:
        """How many frames with a good CRC the line has carried."""
        return self.counters[BUS_MESSAGES]

    def bad_frames(self) -> int:
        """How many damaged frames the line has carried."""
        return self.counters[BUS_ERRORS]

    def handle(self, frame: bytearray, length: int) -> None:
        """Act on the frame at the start of the buffer. Its CRC has been checked.

        A good request takes no detours here: on a board, each call costs 30 microseconds.
        """
        counters = self.counters
        counters[BUS_MESSAGES] = (counters[BUS_MESSAGES] + 1) & 0xFFFF
        self.awaited = _NOBODY
        if frame[1] & EXCEPTION_BIT:
            return
        unit = self.units.get(frame[0])
        if unit is None:
            for unit in self._overhear(frame, length):  # here, for the sake of a board's stack
                if self._obeys(unit, frame[1]):
                    function = unit.functions.get(frame[1], unknown_function)
                    if function(unit, frame, length - _CRC_LENGTH, self._reply) < 0:
                        tally(unit.counters, EXCEPTIONS)
            return
        counters = unit.counters
        counters[MESSAGES] = (counters[MESSAGES] + 1) & 0xFFFF
        reply = self._reply
        if unit.listen_only:
            unit.overhear(frame, length - _CRC_LENGTH, reply)
            return
        function = unit.functions.get(frame[1], unknown_function)
        size = function(unit, frame, length - _CRC_LENGTH, reply)
        reply[0] = frame[0]
        reply[1] = frame[1]
        if size < 0:
            size = self._refuse(unit, frame, length, size)
        if not size:
            tally(counters, UNANSWERED)
            return
        crc = crc16(reply, 0, size)
        reply[size] = crc & 0xFF
        reply[size + 1] = crc >> 8
        self.send(reply, size + _CRC_LENGTH)

    def handle_damaged(self, frame: bytearray, length: int) -> None:
        """As `handle`, for a frame whose CRC is wrong."""
        unit = self.units.get(frame[0]) if length >= SHORTEST_FRAME else None
        if unit and unit.answers_bad_crc and frame_length(REQUESTS, frame, 0, length) == length:
            code = unit.exception_code(BAD_CRC, frame)
            if code:
                self.send_exception(frame, code)

    def send_exception(self, frame: bytearray, code: int) -> None:
        """Answer the request in `frame` with this exception code."""
        reply = self._reply
        reply[0] = frame[0]
        reply[1] = frame[1] | EXCEPTION_BIT
        reply[2] = code
        crc = crc16(reply, 0, 3)
        reply[3] = crc & 0xFF
        reply[4] = crc >> 8
        self.send(reply, 3 + _CRC_LENGTH)

    def _overhear(self, frame: bytearray, length: int) -> "Sequence[Unit]":
        """Takes a frame that no unit here is to answer. Returns those that hear it."""
        if frame[0] == _BROADCAST:
            return self._listeners
        if frame_length(REQUESTS, frame, 0, length) == length:
            self.awaited = frame[0] << 8 | frame[1]
        return ()

    def _obeys(self, unit: "Unit", function: int) -> bool:
        """Counts a broadcast."""
        if unit.offline:
            return False
        tally(unit.counters, MESSAGES)
        tally(unit.counters, UNANSWERED)
        return function in _BROADCAST_FUNCTIONS and not unit.listen_only

    def _refuse(self, unit: "Unit", frame: bytearray, length: int, refusal: int) -> int:
        as_request = frame_length(REQUESTS, frame, 0, length)
        if frame_length(REPLIES, frame, 0, length) == length != as_request:
            return 0  # a reply heard back: answering it would never end
        return unit.refuse(refusal, frame, self._reply)
