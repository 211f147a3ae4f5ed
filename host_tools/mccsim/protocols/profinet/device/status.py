"""Why a call is refused, or a connection ended: the last three bytes of a PNIO status."""

# The first byte says what was being answered.
CONNECT, RELEASE, CONTROL, READ, WRITE, ALARM = 0xDB, 0xDC, 0xDD, 0xDE, 0xDF, 0xCF

# A record cannot be read or written.
INVALID_INDEX = 0x80B000
INVALID_SLOT = 0x80B200
INVALID_AREA = 0x80B400
ACCESS_DENIED = 0x80B600
INVALID_PARAMETER = 0x80B800

# A block is faulty. The number of the field is added.
FAULTY_AR = 0x810100
FAULTY_IOCR = 0x810200
FAULTY_EXPECTATION = 0x810300
FAULTY_ALARM_CR = 0x810400
FAULTY_RECORD = 0x810800
FAULTY_CONTROL = 0x811400
FAULTY_RELEASE = 0x812800

# The call as a whole cannot be served.
ARGUMENTS_LENGTH = 0x814000
UNKNOWN_BLOCKS = 0x814001
IOCR_MISSING = 0x814002
WRONG_ALARM_CR_COUNT = 0x814003
OUT_OF_ARS = 0x814004
UNKNOWN_AR = 0x814005
STATE_CONFLICT = 0x814006

# The device ends a connection.
WATCHDOG_EXPIRED = 0x81FD05
START_UP_TIMED_OUT = 0x81FD06
READY_REFUSED = 0x81FD0C
ABORTED = 0x81FD0D
CONNECTED_AGAIN = 0x81FD0E
FACTORY_RESET = 0x81FD20


class RefusalError(Exception):
    """A well-formed call gets this status in place of a result."""

    def __init__(self, reason: int) -> None:
        super().__init__(f"{reason:06X}")
        self.reason = reason


def require(condition: object, reason: int) -> None:
    """Raise RefusalError with this reason unless the condition holds."""
    if not condition:
        raise RefusalError(reason)
