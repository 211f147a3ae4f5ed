"""A master for Danfoss MCD RS485 (AP ASCII)."""

import time
from collections.abc import Callable

from mccsim.errors import BadReplyError, BusError, RefusedError
from mccsim.protocols.frames import (
    ACK,
    BEL,
    DC1,
    DC2,
    EOT,
    MCD_FRAGMENT,
    NAK,
    STX,
    fragment,
    payload,
)
from mccsim.protocols.line import Line
from mccsim.protocols.mcd.codes import READINGS

_ANYONE = "mcd"  # replies carry no address, so one that is late can be taken for any starter's
_REFUSALS = {NAK: "NAK", BEL: "BEL"}


class McdMaster:
    """A master for Danfoss MCD RS485.

    Speaks to one starter, and addresses it before each dialogue.
    """

    def __init__(self, line: Line, address: int) -> None:
        self.line = line
        self.address = address

    def command(self, code: str) -> None:
        """Such as B10."""
        self._select()
        self._expect(fragment(STX, code), ACK)

    def read(self, code: str) -> int:
        """Such as C22 or D10."""
        self._select()
        return self._number(fragment(STX, code), STX, 10 if code[0] == "D" else 16)

    def read_parameter(self, number: int) -> int:
        """Read the starter's Par. `number`."""
        self.command("P10")
        try:
            return self._number(fragment(DC1, f"{number:04}"), DC2, 10)
        finally:
            self._end_transfer()

    def write_parameter(self, number: int, value: int) -> None:
        """Write the starter's Par. `number`. Raises RefusedError if it is not taken."""
        self.command("P12")
        try:
            self._expect(fragment(DC1, f"{number:04}"), ACK)
            self._expect(fragment(DC2, f"{value:04}"), fragment(DC2, f"{value:04}"))
        finally:
            self._end_transfer()

    def _end_transfer(self) -> None:
        if self.line.echo:  # wait for it, or it would be taken for the start of the next echo
            self.line.exchange(NAK, lambda _: NAK)
        else:
            self.line.send(NAK)

    def _select(self) -> None:
        address = fragment(EOT, f"{self.address:02}")
        if _ANYONE not in self.line.unanswered:
            self._expect(address, ACK)
            return
        # What is late comes before the ACK, or is an ACK itself and so comes before the version.
        self._exchange(address, lambda frame: frame == ACK)
        self._exchange(fragment(STX, "C16"), lambda frame: frame != ACK)
        del self.line.unanswered[_ANYONE]

    def _expect(self, request: bytes, wanted: bytes) -> None:
        reply = self._ask(request)
        if reply != wanted:
            raise self._unexpected(reply)

    def _number(self, request: bytes, opening: bytes, base: int) -> int:
        reply = self._ask(request)
        digits = payload(reply) if reply[:1] == opening else None
        try:
            return int(digits or "", base)
        except ValueError:
            raise self._unexpected(reply) from None

    def _ask(self, request: bytes) -> bytes:
        reply = self._exchange(request, lambda frame: True)
        if reply in _REFUSALS:
            raise RefusedError(f"starter {self.address} answered {_REFUSALS[reply]}", reply[0])
        return reply

    def _exchange(self, request: bytes, is_wanted: Callable[[bytes], bool]) -> bytes:
        def find(data: bytes) -> bytes | None:
            return next(filter(is_wanted, MCD_FRAGMENT.findall(data)), None)

        try:
            return self.line.exchange(request, find, f"starter {self.address}")
        except BusError:
            self.line.unanswered[_ANYONE] = time.monotonic()
            raise

    def _unexpected(self, reply: bytes) -> BadReplyError:
        self.line.unanswered[_ANYONE] = time.monotonic()
        return BadReplyError(f"starter {self.address} sent {reply.hex(' ')}")


def probe(line: Line, address: int) -> None:
    """Read the status, to learn whether a starter answers at this address."""
    McdMaster(line, address).read(READINGS["status"])
