"""A CAN port on Microchip's MCP2515.

The chip holds two received frames, and a poll comes as five, so its interrupt moves them into
a ring. Frames leave through one of its three buffers only, which keeps them in order.
"""

from mccfw.can import MOST_DATA, RECORD, frames_of
from mccfw.compat import TYPE_CHECKING, const
from mccfw.line import Receiver
from mccfw.ports import elapsed
from mccfw.ports.can import CanPort

if TYPE_CHECKING:
    from collections.abc import Callable

    from mccfw.line import Buffer, Line

    # One instruction, between two edges of the chip select: what to write, and where to read to.
    Transfer = Callable[[Buffer, bytearray], None]

# Instructions.
_WRITE = const(0x02)
_READ = const(0x03)
_MODIFY = const(0x05)
_LOAD_TX0 = const(0x40)
_SEND_TX0 = b"\x81"
_READ_RX = (b"\x90" + bytes(13), b"\x94" + bytes(13))
_READ_STATUS = b"\xa0\0"
_RESET = b"\xc0"

# Registers.
_FILTERS = (0x00, 0x04, 0x08, 0x10, 0x14, 0x18)
_MASKS = (0x20, 0x24)
_CANSTAT = const(0x0E)
_CANCTRL = const(0x0F)
_CNF3 = const(0x28)  # then CNF2, CNF1, CANINTE and CANINTF
_CANINTF = const(0x2C)
_EFLG = const(0x2D)
_RXB0CTRL = const(0x60)

_MODE = const(0xE0)
_NORMAL = const(0x00)
_CONFIGURATION = const(0x80)
_ROLLOVER = const(0x04)
_RX_AND_TX0_INTERRUPTS = const(0x07)
_TX0_INTERRUPT = const(0x04)
_OVERFLOWS = const(0xC0)
_BUS_OFF = const(0x20)
_REMOTE_OR_EXTENDED = const(0x18)  # of a received frame's SIDL

# What READ STATUS gives.
_RECEIVED = const(0x03)
_SENDING = const(0x04)
_SENT = const(0x08)

_BUFFER = const(14)  # the instruction, four bytes of identifier, the length and the data
_SLOTS = const(32)
_MOST_WAITING = const(32)
_MOST_EVENTS = const(64)
_HEALTH_MS = const(100)
_MODE_TRIES = const(500)  # each takes tens of microseconds, and a frame up to 1100


def bit_timing(crystal_hz: int, baud: int) -> bytes:
    """CNF3, CNF2 and CNF1, sampling as late as the chip can: DeviceNet asks for over 80 %."""
    for quanta in range(19, 7, -1):
        prescaler, rest = divmod(crystal_hz, 2 * quanta * baud)
        if not rest and 1 <= prescaler <= 64:
            phase_1 = (quanta - 3) // 2  # the others: 1 to synchronise, and 2 after the sample
            propagation = quanta - 3 - phase_1
            return bytes((1, 0x80 | phase_1 - 1 << 3 | propagation - 1, prescaler - 1))
    raise ValueError(f"a crystal of {crystal_hz} Hz cannot give {baud} bit/s")


class Mcp2515(CanPort):
    """A Microchip MCP2515 CAN controller on SPI, as a port."""

    COUNTERS = ("overruns", "unsent", "bus_offs", "dropouts")

    def __init__(self, transfer: "Transfer", line: "Line", crystal_hz: int) -> None:
        self._transfer = transfer
        self._line = line
        self._crystal_hz = crystal_hz
        self._filter = (-1, -1)  # so that the first `admit` sets the chip up
        self._ring = [bytearray(_BUFFER) for _ in range(_SLOTS)]
        self._head = self._tail = 0
        self._status, self._scrap = bytearray(2), bytearray(_BUFFER)
        self._waiting: list[bytes] = []
        self._held = False  # the chip is in use, so an interrupt must leave it alone
        self._running = self._bus_off = self._due = False
        self._looked_at = self.overruns = self.unsent = self.bus_offs = self.dropouts = 0

    def route(self, receiver: Receiver, calls: int) -> None:
        self._receiver = receiver

    def admit(self, identifier: int, mask: int) -> None:
        if self._filter != (identifier, mask):
            self._filter = identifier, mask
            self.apply_baud()

    def apply_baud(self) -> None:
        """Reset the chip, and set its bit rate and filters.

        Without the reset, a frame that nobody acknowledges would hold up the change of mode.
        """
        timing = bit_timing(self._crystal_hz, self._line.baud)
        self._let_frames_leave()
        self._stop()
        self._await_mode(_CONFIGURATION)
        self._write(_CNF3, timing + bytes((_RX_AND_TX0_INTERRUPTS, 0)))
        for registers, value in zip((_FILTERS, _MASKS), self._filter):
            for register in registers:
                self._write(register, _identifier_bytes(value))
        self._write(_RXB0CTRL, bytes((_ROLLOVER,)))
        self._write(_CANCTRL, bytes((_NORMAL,)))
        self._await_mode(_NORMAL)
        self._running = True

    def close(self) -> None:
        self._stop()
        # The scheduler keeps its last callbacks, and this would lead from them to the whole bench.
        self._receiver = Receiver()

    def _stop(self) -> None:
        self.unsent += len(self._waiting)
        self._running, self._waiting = False, []
        self._instruct(_RESET)

    def is_free(self) -> bool:
        return not self._waiting

    def send(self, data: bytearray, count: int) -> None:
        frames = frames_of(data, count)
        if not self._running or len(self._waiting) + len(frames) > _MOST_WAITING:
            self.unsent += len(frames)
            return
        for identifier, content in frames:
            header = bytes((_LOAD_TX0,)) + _identifier_bytes(identifier) + bytes((len(content),))
            self._waiting.append(header + content + bytes(MOST_DATA - len(content)))
        self.interrupt()

    def poll(self, now: int) -> None:
        if elapsed(now, self._looked_at) >= _HEALTH_MS:
            self._looked_at = now
            self._check_health()
        self.interrupt()  # for any that came while the chip was held
        head = self._head
        self.listening = head != self._tail
        while self._tail != head:
            buffer = self._ring[self._tail]
            frame = bytearray((buffer[1] >> 5, buffer[1] << 3 & 0xFF | buffer[2] >> 5))
            frame += bytes((min(buffer[5] & 0x0F, MOST_DATA),)) + buffer[6:]
            self._tail = (self._tail + 1) % _SLOTS
            self._receiver.receive(frame, RECORD, 0)

    def interrupt(self, _pin: object = None) -> None:
        """Serve the chip: fetch the frames that it has received, and load the next to send."""
        self._due = True
        while self._due and self._running and not self._held:
            self._held, self._due = True, False
            try:
                self._serve()
            finally:
                self._held = False

    def _serve(self) -> None:
        """Leaves no flag set, so that the next event makes a new edge."""
        older = 0  # after a frame from one buffer, any in the other came before this one's next
        for _ in range(_MOST_EVENTS):  # a chip that has come loose shows every flag for ever
            self._transfer(_READ_STATUS, self._status)
            status = self._status[1]
            if status & _RECEIVED:
                full = older if status >> older & 1 else 1 - older
                self._fetch(full)
                older = 1 - full
            elif status & _SENT:
                self._instruct(bytes((_MODIFY, _CANINTF, _TX0_INTERRUPT, 0)))
            elif self._waiting and not status & _SENDING:
                self._transfer(self._waiting.pop(0), self._scrap)
                self._instruct(_SEND_TX0)
            else:
                return

    def _fetch(self, number: int) -> None:
        buffer, following = self._ring[self._head], (self._head + 1) % _SLOTS
        self._transfer(_READ_RX[number], buffer)  # which also clears its flag
        if following == self._tail:
            self.overruns += 1
        elif not buffer[2] & _REMOTE_OR_EXTENDED:
            self._head = following

    def _check_health(self) -> None:
        """The chip comes back from bus-off by itself, but not from a reset of its own."""
        self._held = True
        mode, flags = self._read(_CANSTAT) & _MODE, self._read(_EFLG)
        if self._running and mode != _NORMAL:
            self.dropouts += 1
        self._running = mode == _NORMAL
        if self._running and flags & _OVERFLOWS:
            self.overruns += 1
            self._instruct(bytes((_MODIFY, _EFLG, _OVERFLOWS, 0)))
        self._held = False
        bus_off = self._running and bool(flags & _BUS_OFF)
        if bus_off and not self._bus_off:
            self.bus_offs += 1
        self._bus_off = bus_off
        if mode == _CONFIGURATION:
            self.apply_baud()

    def _let_frames_leave(self) -> None:
        for _ in range(_MODE_TRIES if self._running else 0):
            self.interrupt()
            if not (self._waiting or self._status[1] & _SENDING):
                return

    def _await_mode(self, mode: int) -> None:
        for _ in range(_MODE_TRIES):
            if self._read(_CANSTAT) & _MODE == mode:
                return
        raise OSError("no MCP2515 answers; check its supply, its crystal and the pins of [[can]]")

    def _read(self, register: int) -> int:
        return self._instruct(bytes((_READ, register, 0)))[2]

    def _write(self, register: int, values: bytes) -> None:
        self._instruct(bytes((_WRITE, register)) + values)

    def _instruct(self, instruction: bytes) -> bytearray:
        answer = bytearray(len(instruction))
        self._transfer(instruction, answer)
        return answer


def _identifier_bytes(identifier: int) -> bytes:
    return bytes((identifier >> 3, identifier << 5 & 0xFF, 0, 0))
