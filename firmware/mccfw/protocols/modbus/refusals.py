"""Why a request is refused. A unit turns each reason into its own exception code.

Reasons are negative, so that a function can return a length, a position or a reason.
"""

from mccfw.compat import const
from mccfw.protocols.modbus.codes import (
    GATEWAY_TARGET_FAILED,
    ILLEGAL_DATA_ADDRESS,
    ILLEGAL_DATA_VALUE,
    ILLEGAL_FUNCTION,
    SERVER_DEVICE_BUSY,
)

UNKNOWN_FUNCTION = const(-1)
MALFORMED = const(-2)
BAD_QUANTITY = const(-3)
NO_SUCH_ADDRESS = const(-4)
PAST_THE_END = const(-5)  # the first address exists, but not all of the rest
NOT_READABLE = const(-6)
NOT_WRITABLE = const(-7)
OUT_OF_RANGE = const(-8)
BUSY = const(-9)
UNREACHABLE = const(-10)  # the unit is a gateway, and what is behind it does not answer
BAD_CRC = const(-11)
LOCKED = const(-12)  # the master has not given the passcode

STANDARD_CODES = {
    UNKNOWN_FUNCTION: ILLEGAL_FUNCTION,
    MALFORMED: ILLEGAL_DATA_VALUE,
    BAD_QUANTITY: ILLEGAL_DATA_VALUE,
    NO_SUCH_ADDRESS: ILLEGAL_DATA_ADDRESS,
    PAST_THE_END: ILLEGAL_DATA_ADDRESS,
    NOT_READABLE: ILLEGAL_DATA_ADDRESS,
    NOT_WRITABLE: ILLEGAL_DATA_ADDRESS,
    OUT_OF_RANGE: ILLEGAL_DATA_VALUE,
    BUSY: SERVER_DEVICE_BUSY,
    UNREACHABLE: GATEWAY_TARGET_FAILED,
}
