"""How long an RTU frame is, as far as its first bytes tell."""

from mccfw.compat import const
from mccfw.protocols.modbus import codes as c

SHORTEST_FRAME = const(4)
LONGEST_FRAME = const(256)
# What a byte count can claim. Such a request is still framed, so that it can be refused.
LONGEST_CLAIM = const(268)

EXCEPTION_BIT = const(0x80)
_EXCEPTION_LENGTH = const(5)

# By function: the length without counted data, and where the byte count is, if there is one.
# Function 8's loopback and function 43 may be longer; those are found by their CRC.
_FIXED_8 = (8, 0)
_BARE = (4, 0)
_COUNTED = (5, 2)
REQUESTS = {
    c.READ_COILS: _FIXED_8,
    c.READ_DISCRETE_INPUTS: _FIXED_8,
    c.READ_HOLDING_REGISTERS: _FIXED_8,
    c.READ_INPUT_REGISTERS: _FIXED_8,
    c.WRITE_SINGLE_COIL: _FIXED_8,
    c.WRITE_SINGLE_REGISTER: _FIXED_8,
    c.READ_EXCEPTION_STATUS: _BARE,
    c.DIAGNOSTICS: _FIXED_8,
    c.GET_COMM_EVENT_COUNTER: _BARE,
    c.GET_COMM_EVENT_LOG: _BARE,
    c.WRITE_MULTIPLE_COILS: (9, 6),
    c.WRITE_MULTIPLE_REGISTERS: (9, 6),
    c.REPORT_SERVER_ID: _BARE,
    c.READ_FILE_RECORD: _COUNTED,
    c.WRITE_FILE_RECORD: _COUNTED,
    c.MASK_WRITE_REGISTER: (10, 0),
    c.READ_WRITE_REGISTERS: (13, 10),
    c.READ_FIFO_QUEUE: (6, 0),
    c.ENCAPSULATED_INTERFACE: (7, 0),
}
REPLIES = {
    c.READ_COILS: _COUNTED,
    c.READ_DISCRETE_INPUTS: _COUNTED,
    c.READ_HOLDING_REGISTERS: _COUNTED,
    c.READ_INPUT_REGISTERS: _COUNTED,
    c.WRITE_SINGLE_COIL: _FIXED_8,
    c.WRITE_SINGLE_REGISTER: _FIXED_8,
    c.READ_EXCEPTION_STATUS: (5, 0),
    c.DIAGNOSTICS: _FIXED_8,
    c.GET_COMM_EVENT_COUNTER: _FIXED_8,
    c.GET_COMM_EVENT_LOG: _COUNTED,
    c.WRITE_MULTIPLE_COILS: _FIXED_8,
    c.WRITE_MULTIPLE_REGISTERS: _FIXED_8,
    c.REPORT_SERVER_ID: _COUNTED,
    c.READ_FILE_RECORD: _COUNTED,
    c.WRITE_FILE_RECORD: _COUNTED,
    c.MASK_WRITE_REGISTER: (10, 0),
    c.READ_WRITE_REGISTERS: _COUNTED,
    c.READ_FIFO_QUEUE: (6, 3),
}


def frame_length(
    shapes: "dict[int, tuple[int, int]]", data: bytearray, start: int, end: int
) -> int:
    """The length of the frame at `start`: 0 if unknown, and at least that if it passes `end`."""
    shape = shapes.get(data[start + 1])
    if shape is None:
        return _EXCEPTION_LENGTH if shapes is REPLIES and data[start + 1] & EXCEPTION_BIT else 0
    length, count_at = shape
    if count_at and start + count_at < end:
        return length + data[start + count_at]
    return length
