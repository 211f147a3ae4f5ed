"""Finds RTU frames in bursts of bytes.

Behind USB, a pty or TCP, silences mean little, so the tolerant framer goes by length and CRC
and uses pauses only to find its way back after damage. What keeps it from acting on a frame
hidden in another's data is that, once lost, it accepts only a frame that ends where the bytes
end: a hidden one has at least its carrier's CRC behind it.
"""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.kernels import copy, crc16
from mccfw.line import (
    AFTER_DAMAGE,
    AFTER_OVERRUN,
    AFTER_SILENCE,
    MAX_BURST,
    MAX_GLITCHES,
    Receiver,
    is_glitch,
)
from mccfw.protocols.modbus.shapes import (
    LONGEST_CLAIM,
    LONGEST_FRAME,
    REPLIES,
    REQUESTS,
    SHORTEST_FRAME,
    frame_length,
)
from mccfw.protocols.modbus.unit import BUS_ERRORS, OVERRUNS, tally

if TYPE_CHECKING:
    from mccfw.line import Handle
    from mccfw.protocols.modbus.server import ModbusServer

_UNFINISHED = const(0)
_INVALID = const(-1)

# Requests of functions 1 to 6 are known without a call, which takes a board 40 microseconds.
_COMMONEST_LENGTH = const(8)
_LAST_COMMON_FUNCTION = const(6)

_ONE_BURST = b"\x01" + bytes(MAX_BURST - 1)
_HARMLESS = (1, 2, 3, 4, 7, 17, 43)  # functions that change nothing


class StrictFramer(Receiver):
    """Frames RTU as the standard does: a frame is one whole burst, which ends at t1.5."""

    def __init__(self, server: "ModbusServer") -> None:
        self._server = server
        self.handle: Handle = server.handle  # or what stands in front of it
        self._counted = False

    def receive(self, data: bytearray, count: int, flags: int) -> None:
        if flags == AFTER_SILENCE and count >= SHORTEST_FRAME and not crc16(data, 0, count):
            self._counted = False
            self.handle(data, count)
        elif flags & AFTER_SILENCE or not self._counted:
            self._counted = True  # the rest of this frame is the same error
            tally(self._server.counters, OVERRUNS if flags & AFTER_OVERRUN else BUS_ERRORS)
            if flags == AFTER_SILENCE:
                self._server.handle_damaged(data, count)


class TolerantFramer(Receiver):
    """Finds RTU frames by their lengths and CRCs, wherever the pauses between bytes fall."""

    def __init__(self, server: "ModbusServer") -> None:
        self._server = server
        self.handle: Handle = server.handle  # or what stands in front of it
        self._buffer = bytearray(LONGEST_CLAIM + MAX_BURST)
        self._pauses = bytearray(len(self._buffer))  # 1 where a burst begins
        self._end = 0
        self._burst = 0  # where the latest burst begins; negative once that has been consumed
        self._in_step = True  # whether a frame may begin at the start of the buffer
        self._found = 0  # where `_seek` found its frame

    def receive(self, data: bytearray, count: int, flags: int) -> None:
        # The usual case, without a copy: a burst that is one request and nothing else.
        alone = not (self._end or flags & AFTER_DAMAGE)
        commonest = count == _COMMONEST_LENGTH and 0 < data[1] <= _LAST_COMMON_FUNCTION
        whole = commonest or frame_length(REQUESTS, data, 0, count) == count
        if alone and whole and not crc16(data, 0, count):
            self.handle(data, count)
            return
        self._gather(data, count, flags)
        while length := self._next_frame():
            try:  # here, and not further down, for the sake of a board's stack
                self.handle(self._buffer, length)
            finally:
                self._drop(length)

    def _gather(self, data: bytearray, count: int, flags: int) -> None:
        if flags & AFTER_DAMAGE:
            tally(self._server.counters, OVERRUNS if flags & AFTER_OVERRUN else BUS_ERRORS)
            self._end = 0
        elif self._end > LONGEST_CLAIM:
            self._drop(self._end - LONGEST_CLAIM)
            self._lose_step()
        self._burst = self._end
        copy(self._buffer, self._end, data, 0, count)
        copy(self._pauses, self._end, _ONE_BURST, 0, count)
        self._end += count
        if flags & AFTER_DAMAGE:
            self._in_step = not count

    def _next_frame(self) -> int:
        """Brings it to the start of the buffer, and returns its length. 0 if there is none."""
        if not self._end:
            return 0
        length = self._seek(0) if self._in_step else _INVALID
        if length <= 0:
            length = self._whole_burst(length == _UNFINISHED)
        if length:
            self._begin_at(self._found)
        return length

    def timeout(self) -> None:
        end = self._end
        if not end:
            return
        framed = self._in_step and SHORTEST_FRAME <= end <= LONGEST_FRAME
        if framed and not crc16(self._buffer, 0, end):  # intact, but short for its function
            self._deliver(0, end)
            return
        length = self._whole_burst(False) or self._last_request()
        self._lose_step()
        if length:
            self._deliver(self._found, length)
        elif framed:
            self._server.handle_damaged(self._buffer, end)
        self._end = 0
        self._in_step = True

    def _lose_step(self) -> None:
        """Count one error, however many bytes go by before the next good frame."""
        if self._in_step:
            self._in_step = False
            tally(self._server.counters, BUS_ERRORS)

    def _begin_at(self, start: int) -> None:
        if start:
            self._drop(start)
        self._in_step = True

    def _deliver(self, start: int, length: int) -> None:
        self._begin_at(start)
        try:
            self.handle(self._buffer, length)
        finally:
            self._drop(length)

    def _drop(self, length: int) -> None:
        self._end -= length
        self._burst -= length
        if self._end:
            copy(self._buffer, 0, self._buffer, length, self._end)
            copy(self._pauses, 0, self._pauses, length, self._end)

    def _measure(self, start: int) -> int:
        """The length of the intact frame at `start`, or a verdict on why there is none."""
        buffer, end = self._buffer, self._end
        if end - start < SHORTEST_FRAME:
            return _UNFINISHED
        verdict = _INVALID
        if buffer[start] << 8 | buffer[start + 1] & 0x7F == self._server.awaited:
            length = frame_length(REPLIES, buffer, start, end)
            if start + length > end:
                verdict = _UNFINISHED
            elif length and not crc16(buffer, start, start + length):
                return length
        length = frame_length(REQUESTS, buffer, start, end)
        if start + length > end:
            return _UNFINISHED
        if length and not crc16(buffer, start, start + length):
            return length
        return verdict if verdict == _UNFINISHED else self._measure_to_pause(start)

    def _measure_to_pause(self, start: int) -> int:
        """For an unknown function or an unusual length, only the pause says where it ends."""
        buffer, end = self._buffer, self._end
        if end - start > LONGEST_FRAME:
            return _INVALID
        # A zero behind a frame leaves its CRC good, so a loopback's length must decide: it is even.
        odd_loopback = buffer[start + 1] == 8 and (end - start) & 1
        if not odd_loopback and not crc16(buffer, start, end):
            return end - start
        end -= 1
        if (
            end - start >= SHORTEST_FRAME
            and is_glitch(buffer[end])
            and not crc16(buffer, start, end)
        ):
            return end - start
        return _INVALID

    def _seek(self, start: int) -> int:
        """As `_measure`, but looks past glitch bytes. Sets `_found`."""
        verdict = _INVALID
        for at in range(start, start + MAX_GLITCHES + 1):
            length = self._measure(at)
            if length > 0:
                self._found = at
                return length
            verdict = max(verdict, length)
            if at == self._end or not is_glitch(self._buffer[at]):
                break
        return verdict

    def _whole_burst(self, wary: bool) -> int:
        """The length of the frame that fills the latest burst, if one does. Sets `_found`."""
        burst = self._burst
        if burst < 0 or (self._in_step and not burst):
            return 0
        length = self._seek(burst)
        if length <= 0 or not self._is_end(self._found + length):
            return 0
        if wary and self._buffer[self._found + 1] not in _HARMLESS:
            return 0  # it may be a piece of the unfinished frame; the timeout will tell
        self._lose_step()
        return length

    def _last_request(self) -> int:
        """The length of the request for this slave that ends the buffer, if any. Sets `_found`."""
        buffer, end, units = self._buffer, self._end, self._server.units
        # Inside a frame that was cut short, only a pause tells a new write from that frame's data.
        wary = self._in_step and self._seek(0) == _UNFINISHED
        for start in range(end - SHORTEST_FRAME + 1):
            if buffer[start + 1] not in REQUESTS:
                continue
            frame_end = start + frame_length(REQUESTS, buffer, start, end)
            wary = wary or frame_end > end
            if not self._is_end(frame_end) or (buffer[start] and buffer[start] not in units):
                continue
            trusted = not wary or buffer[start + 1] in _HARMLESS or self._follows_pause(start)
            if trusted and not crc16(buffer, start, frame_end):
                self._found = start
                return frame_end - start
        return 0

    def _follows_pause(self, at: int) -> bool:
        while at and not self._pauses[at] and is_glitch(self._buffer[at - 1]):
            at -= 1
        return self._pauses[at] != 0

    def _is_end(self, at: int) -> bool:
        return at == self._end or (at == self._end - 1 and is_glitch(self._buffer[at]))
