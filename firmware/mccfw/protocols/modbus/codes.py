"""Modbus's function codes and exception codes, by the standard's names.

A board's build folds these constants into the code that uses them, so they cost it nothing.
"""

from mccfw.compat import const

READ_COILS = const(1)
READ_DISCRETE_INPUTS = const(2)
READ_HOLDING_REGISTERS = const(3)
READ_INPUT_REGISTERS = const(4)
WRITE_SINGLE_COIL = const(5)
WRITE_SINGLE_REGISTER = const(6)
READ_EXCEPTION_STATUS = const(7)
DIAGNOSTICS = const(8)
GET_COMM_EVENT_COUNTER = const(11)
GET_COMM_EVENT_LOG = const(12)
WRITE_MULTIPLE_COILS = const(15)
WRITE_MULTIPLE_REGISTERS = const(16)
REPORT_SERVER_ID = const(17)
READ_FILE_RECORD = const(20)
WRITE_FILE_RECORD = const(21)
MASK_WRITE_REGISTER = const(22)
READ_WRITE_REGISTERS = const(23)
READ_FIFO_QUEUE = const(24)
ENCAPSULATED_INTERFACE = const(43)  # which carries Read Device Identification

RESTART_COMMUNICATIONS = const(1)  # a sub-function of DIAGNOSTICS
COIL_ON = const(0xFF)  # the high byte of WRITE_SINGLE_COIL's value

ILLEGAL_FUNCTION = const(0x01)
ILLEGAL_DATA_ADDRESS = const(0x02)
ILLEGAL_DATA_VALUE = const(0x03)
SERVER_DEVICE_FAILURE = const(0x04)
SERVER_DEVICE_BUSY = const(0x06)
NEGATIVE_ACKNOWLEDGE = const(0x07)
MEMORY_PARITY_ERROR = const(0x08)
GATEWAY_TARGET_FAILED = const(0x0B)
