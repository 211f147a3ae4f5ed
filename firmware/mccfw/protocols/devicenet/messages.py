"""The numbers of the predefined master/slave connection set."""

from mccfw.compat import const

RATES = (125000, 250000, 500000)
LAST_MAC = const(63)
NOBODY = const(255)

# The messages of group 2.
EXPLICIT_RESPONSE = const(3)
EXPLICIT_REQUEST = const(4)
POLL_COMMAND = const(5)
UNCONNECTED_REQUEST = const(6)
DUPLICATE_MAC_CHECK = const(7)

GROUP_2 = const(0x400)
GROUP_MASK = const(0x600)
POLL_RESPONSE = const(0x3C0)  # plus the slave's MAC ID

# In an explicit message's header, with the master's MAC ID.
FRAGMENTED = const(0x80)

RESPONSE = const(0x80)  # of a service, and of a MAC check
RESET = const(0x05)
GET_ATTRIBUTE_SINGLE = const(0x0E)
SET_ATTRIBUTE_SINGLE = const(0x10)
ERROR = const(0x14)
ALLOCATE = const(0x4B)
RELEASE = const(0x4C)

IDENTITY_CLASS = const(1)
ROUTER_CLASS = const(2)
DEVICENET_CLASS = const(3)
CONNECTION_CLASS = const(5)

# Allocation choices.
EXPLICIT = const(0x01)
POLLED = const(0x02)
NO_ACKNOWLEDGE = const(0x40)

# General error codes.
RESOURCE_UNAVAILABLE = const(0x02)
SERVICE_NOT_SUPPORTED = const(0x08)
INVALID_ATTRIBUTE_VALUE = const(0x09)
ALREADY_IN_STATE = const(0x0B)
OBJECT_STATE_CONFLICT = const(0x0C)
ATTRIBUTE_NOT_SETTABLE = const(0x0E)
NOT_ENOUGH_DATA = const(0x13)
ATTRIBUTE_NOT_SUPPORTED = const(0x14)
TOO_MUCH_DATA = const(0x15)
OBJECT_DOES_NOT_EXIST = const(0x16)
INVALID_PARAMETER = const(0x20)

# Additional codes.
ANOTHER_MASTER = const(1)
BAD_CHOICE = const(2)
NOT_FOR_THIS_PORT = const(3)
NO_ADDITIONAL_CODE = const(0xFF)


class ErrorResponse(Exception):  # noqa: N818
    """Refuses an explicit request. It takes a general code, and perhaps an additional one."""

    def body(self) -> bytes:
        """The body of the error response."""
        return bytes((RESPONSE | ERROR,) + (self.args + (NO_ADDITIONAL_CODE,))[:2])


class MalformedFrame(Exception):  # noqa: N818
    """A frame that breaks the protocol. It is counted, and gets no reply."""


def group_2(mac: int, message: int) -> int:
    """The CAN identifier of a group 2 message for a MAC ID."""
    return GROUP_2 | mac << 3 | message


def sized(data: bytes, size: int) -> bytes:
    """Return `data` if it has exactly `size` bytes, or else raise ErrorResponse."""
    if len(data) != size:
        raise ErrorResponse(NOT_ENOUGH_DATA if len(data) < size else TOO_MUCH_DATA)
    return data
