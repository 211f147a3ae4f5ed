"""One address on a Modbus line: its tables, its functions and its quirks."""

from array import array

from mccfw.compat import TYPE_CHECKING, const
from mccfw.kernels.tables import NO_READ, NO_WRITE
from mccfw.protocols.modbus.codes import (
    DIAGNOSTICS,
    RESTART_COMMUNICATIONS,
)
from mccfw.protocols.modbus.refusals import UNKNOWN_FUNCTION
from mccfw.protocols.modbus.shapes import EXCEPTION_BIT

if TYPE_CHECKING:
    from collections.abc import Callable

    from mccfw.protocols.modbus.image import Table

    # Takes the unit, the request, its length and the reply. Both begin with the unit's address
    # and the function, and neither length counts a CRC. Returns the reply's length, 0 for
    # silence, or a refusal.
    Function = Callable[["Unit", bytearray, int, bytearray], int]

# Diagnostic counters, in the order of function 8's sub-functions 11 to 18.
BUS_MESSAGES = const(0)
BUS_ERRORS = const(1)
EXCEPTIONS = const(2)
MESSAGES = const(3)
UNANSWERED = const(4)
NAKS = const(5)
BUSY_REPLIES = const(6)
OVERRUNS = const(7)
COUNTERS = const(8)

# As in `codes`. A tuple of imported constants would allocate where the source runs uncompiled.
_BUSY_CODE = const(0x06)
_NAK_CODE = const(0x07)


def new_counters() -> "array[int]":
    """A set of diagnostic counters, which wrap at 65,536 as they do on the wire."""
    return array("H", [0] * COUNTERS)


def tally(counters: "array[int]", which: int) -> None:
    """Add one to a diagnostic counter."""
    counters[which] = (counters[which] + 1) & 0xFFFF


def unknown_function(_unit: "Unit", _request: bytearray, _length: int, _reply: bytearray) -> int:
    """Refuse a request whose function the unit does not have."""
    return UNKNOWN_FUNCTION


class Unit:
    """One address on a Modbus line, with its tables and its functions.

    A device with quirks overrides the first three methods. All run on the reply path.
    """

    answers_bad_crc = False  # with the BAD_CRC refusal, against the standard
    offline = False  # a fault keeps requests from it, so it misses broadcasts too

    def __init__(
        self,
        address: int,
        tables: "list[Table]",
        functions: "dict[int, Function]",
        codes: "dict[int, int]",
    ) -> None:
        self.address = address
        self.tables = tables
        self.functions = functions
        self.codes = codes
        self.takes_broadcasts = True
        self.listen_only = False
        self.exception_status = 0
        self.server_id = b""
        self.identity: dict[int, bytes] = {}
        # A count is the sum of the two, so that the line's can be shared and still cleared by unit.
        self.counters = new_counters()
        self.line_counters = self.counters

    def locate(self, table: int, address: int, count: int, writing: bool) -> int:
        """The first cell of a range that a master may use, or a refusal."""
        return self.tables[table].layout.find(address, count, NO_WRITE if writing else NO_READ)

    def written(self, table: int, address: int, count: int) -> None:
        """Called when a master's write is in the tables."""

    def exception_code(self, refusal: int, request: bytearray) -> int:
        """The exception code for one of `refusals`, or 0 for no reply."""
        return self.codes[refusal]

    def refuse(self, refusal: int, request: bytearray, reply: bytearray) -> int:
        """Make an exception reply, and return its length."""
        code = self.exception_code(refusal, request)
        if not code:
            return 0
        tally(self.counters, EXCEPTIONS)
        if code in (_BUSY_CODE, _NAK_CODE):
            tally(self.counters, BUSY_REPLIES if code == _BUSY_CODE else NAKS)
        reply[0] = request[0]
        reply[1] = request[1] | EXCEPTION_BIT
        reply[2] = code
        return 3

    def overhear(self, request: bytearray, length: int, scratch: bytearray) -> None:
        """Take a request in listen-only mode, where only Restart Communications is obeyed."""
        tally(self.counters, UNANSWERED)
        if request[1] == DIAGNOSTICS and request[2] == 0 and request[3] == RESTART_COMMUNICATIONS:
            self.functions[DIAGNOSTICS](self, request, length, scratch)
