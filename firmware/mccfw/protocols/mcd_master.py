"""The master's side of Danfoss MCD RS485: one transaction at a time."""

from mccfw.compat import TYPE_CHECKING, const, disable_irq, enable_irq
from mccfw.kernels import copy
from mccfw.line import Receiver
from mccfw.protocols.mcd import ADDRESS_FRAGMENT, write_address

if TYPE_CHECKING:
    from collections.abc import Callable

    from mccfw.line import Handle, Send

TIMEOUT_MS = const(250)
CHARACTERS = const(22)  # of a transaction that reads

# How a transaction stands.
_SELECTING = const(0)
_ASKING = const(1)
ANSWERED = const(2)
REFUSED = const(3)
UNANSWERED = const(4)

_STX = b"\x02"
_ETX = b"\x03"
_ACK = b"\x06"
_BEL = b"\x07"
_NAK = b"\x15"
_COMMAND_LETTER = const(0x42)
_ANSWER_LENGTH = const(8)
_ROOM = const(48)  # for a reply and the noise before it


def _fragment(payload: bytes) -> bytes:
    return _STX + payload + f"{-sum(_STX + payload) & 0xFF:02X}".encode() + _ETX


class McdMaster(Receiver):
    """The master of an MCD line, which has one transaction at a time.

    Only `receive` is on the reply path. It calls `wake`, after which `service` has work.
    """

    COUNTERS = ("frames", "bad_frames")

    handle: "Handle"  # for faults, which only slaves have
    send: "Send"
    transmit: "Send"  # the same, from the main loop
    wake: "Callable[[], None] | None" = None

    def __init__(self) -> None:
        self.frames = self.bad_frames = 0
        self.outcome = UNANSWERED
        self.payload = b""  # the four characters of an answer
        self.left_ms = 0
        self._code = 0
        self._heard = bytearray(_ROOM)
        self._count = 0

    def receive(self, data: bytearray, count: int, flags: int = 0) -> None:
        if self.outcome < ANSWERED and self._count + count <= _ROOM:
            copy(self._heard, self._count, data, 0, count)
            self._count += count
            if self.wake:
                self.wake()

    def begin(self, address: int, code: int) -> None:
        """Begin a transaction with a starter. `code` is as `mcd.code` gives it."""
        self._code, self.payload = code, b""
        fragment = bytearray(ADDRESS_FRAGMENT)
        write_address(fragment, address)
        self._send_fragment(fragment, _SELECTING)

    def service(self, ms: int) -> bool:
        """Let `ms` pass, and act on any reply. Returns whether the transaction is over."""
        self.left_ms -= ms
        if self.outcome == _SELECTING and _ACK in self._received():
            code = f"{chr(self._code >> 8)}{self._code & 0xFF:02d}"
            self._send_fragment(bytearray(_fragment(code.encode())), _ASKING)
        if self.outcome == _ASKING:
            self.outcome = self._check_reply(self._received())
        if self.outcome < ANSWERED and self.left_ms <= 0:
            self.outcome = UNANSWERED
        return self.outcome >= ANSWERED

    def _received(self) -> bytes:
        return bytes(self._heard[: self._count])

    def _send_fragment(self, fragment: bytearray, then: int) -> None:
        state = disable_irq()
        self._count, self.outcome = 0, then
        enable_irq(state)
        self.left_ms = TIMEOUT_MS
        self.transmit(fragment, len(fragment))

    def _check_reply(self, heard: bytes) -> int:
        if self._code >> 8 == _COMMAND_LETTER:
            if _ACK in heard:
                return self._count_frame(ANSWERED)
        else:
            at = heard.rfind(_STX)
            answer = heard[at : at + _ANSWER_LENGTH]
            if at >= 0 and len(answer) == _ANSWER_LENGTH:
                self.payload = answer[1:5]
                intact = answer.upper() == _fragment(self.payload).upper()
                return self._count_frame(ANSWERED if intact else UNANSWERED)
        return self._count_frame(REFUSED) if _NAK in heard or _BEL in heard else _ASKING

    def _count_frame(self, outcome: int) -> int:
        if outcome == UNANSWERED:
            self.bad_frames = (self.bad_frames + 1) & 0xFFFF
        else:
            self.frames = (self.frames + 1) & 0xFFFF
        return outcome
