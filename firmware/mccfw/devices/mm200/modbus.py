"""The relay's side of the reply path. A setpoint's cell is its address."""

from mccfw.compat import TYPE_CHECKING, const, len, max, min
from mccfw.kernels import copy
from mccfw.kernels.sparse import gather, read_sparse
from mccfw.protocols.modbus import refusals
from mccfw.protocols.modbus.codes import (
    COIL_ON,
    DIAGNOSTICS,
    ILLEGAL_DATA_ADDRESS,
    READ_EXCEPTION_STATUS,
    READ_HOLDING_REGISTERS,
    READ_INPUT_REGISTERS,
    WRITE_MULTIPLE_REGISTERS,
    WRITE_SINGLE_COIL,
    WRITE_SINGLE_REGISTER,
)
from mccfw.protocols.modbus.data_access import read_registers
from mccfw.protocols.modbus.image import HOLDING_REGISTERS, NO_TABLE, Table
from mccfw.protocols.modbus.unit import Unit

if TYPE_CHECKING:
    from mccfw.devices.mm200.registers import RelayMap
    from mccfw.protocols.modbus.unit import Function
    from mccfw.protocols.writes import Apply, WriteQueue

# The operation codes under "Function Code 05H". SETPOINTS_WRITTEN only shares their queue.
SETPOINTS_WRITTEN = const(0)
RESET = const(1)
LOCKOUT_RESET = const(2)
STOP = const(3)
START_A = const(4)
START_B = const(5)
CLEAR_LAST_TRIP = const(96)
CLEAR_COUNTERS = const(99)
RESET_MOTOR_INFORMATION = const(113)
AUTO_MODE = const(114)
MANUAL_MODE = const(115)
MANUAL_INHIBIT = const(116)
MANUAL_RESTORE = const(117)

# In the order of PROFIBUS's bits from 0, and of DeviceNet's values from 1.
FIELDBUS_COMMANDS = (RESET, LOCKOUT_RESET, STOP, START_A, START_B)

_OPERATOR = const(1)
_ENGINEER = const(2)
# The access level that each needs, under Comms Security.
OPERATIONS = {
    STOP: 0,
    RESET: _OPERATOR,
    START_A: _OPERATOR,
    START_B: _OPERATOR,
    AUTO_MODE: _OPERATOR,
    MANUAL_MODE: _OPERATOR,
    MANUAL_INHIBIT: _OPERATOR,
    MANUAL_RESTORE: _OPERATOR,
    LOCKOUT_RESET: _ENGINEER,
    CLEAR_LAST_TRIP: _ENGINEER,
    CLEAR_COUNTERS: _ENGINEER,
    RESET_MOTOR_INFORMATION: _ENGINEER,
}

COMMAND_REGISTERS = const(12)
USER_MAP_SIZE = const(125)
_EXECUTE = const(5)
_NO_PASSCODE = const(55556)
_LONGEST_READ = const(125)
_LONGEST_WRITE = const(60)
_REQUEST = const(6)

_CODES = dict(refusals.STANDARD_CODES)
_CODES[refusals.LOCKED] = ILLEGAL_DATA_ADDRESS


class ModbusPort(Unit):
    """The MM200's Modbus unit. Its methods run on the reply path."""

    def __init__(
        self, address: int, relay_map: "RelayMap", writes: "WriteQueue", apply: "Apply"
    ) -> None:
        layout = relay_map.layouts[HOLDING_REGISTERS]
        self.setpoints = Table(layout, relay_map.initial_values(HOLDING_REGISTERS))
        super().__init__(address, [NO_TABLE] * 3 + [self.setpoints], _FUNCTIONS, _CODES)
        self.takes_broadcasts = False
        self.actuals = relay_map.new_actuals()  # replaced whole, never edited
        self.at = at = relay_map.at
        self.switch_level = 0  # what the access switch grants
        self.write_is_queued = False  # the queue already holds a SETPOINTS_WRITTEN
        self._cells, self._steps = relay_map.cells, relay_map.steps
        self._status_at = 2 * relay_map.cell_of.motor_status + 1
        self._security_at = 2 * at.comms_security + 1  # its low byte
        self._passcodes_at = 2 * at.passcode_entry, 2 * at.passcode_1, 2 * at.passcode_2
        self._writes = writes
        self._apply = apply

    def access_level(self) -> int:
        """The access level that the passcode or the access switch gives.

        From the table itself, so that a passcode holds for the very next request.
        """
        data, level = self.setpoints.data, self.switch_level
        entered_at, first_at, second_at = self._passcodes_at
        entered = data[entered_at] << 8 | data[entered_at + 1]
        second = data[second_at] << 8 | data[second_at + 1]
        if second == _NO_PASSCODE or second == entered:  # noqa: SIM109 (a tuple would allocate)
            return level if level > _ENGINEER else _ENGINEER
        first = data[first_at] << 8 | data[first_at + 1]
        return max(_OPERATOR, level) if first == _NO_PASSCODE or first == entered else level  # noqa: SIM109

    def granted_level(self) -> int:
        """The access level that a master has. Without Comms Security, it may do everything."""
        return self.access_level() if self.setpoints.data[self._security_at] else _ENGINEER

    def copy_actuals(self, target: bytearray, to: int, address: int, count: int) -> bool:
        """Copy actual values to `target`, from byte `to`. False if they run past the map."""
        cells, end = self._cells, address + count
        if end > len(cells):
            return False
        user_map = self.at.user_map  # its values are at the same addresses as its references
        first, end = max(address, user_map), min(end, user_map + USER_MAP_SIZE)
        if end - first != count:
            read_sparse(target, to, address, count, cells, self.actuals)
        if first < end:
            holding = self.setpoints.data
            gather(
                target, to + 2 * (first - address), first, end - first,
                holding, len(holding) >> 1, cells, len(cells), self.actuals,
            )  # fmt: skip
        return True

    def is_off_step(
        self, address: int, count: int, source: "bytes | bytearray", start: int
    ) -> bool:
        """Whether any of the values in `source` lies between its setpoint's steps."""
        for register, lowest, step in self._steps:
            if 0 <= register - address < count:
                at = start + 2 * (register - address)
                if ((source[at] << 8 | source[at + 1]) - lowest) % step:
                    return True
        return False

    def read_actuals(self, request: bytearray, length: int, reply: bytearray) -> int:
        """Function 4: read actual values."""
        count = request[5]
        if length != _REQUEST or request[4] or not 0 < count <= _LONGEST_READ:
            return refusals.BAD_QUANTITY
        if not self.copy_actuals(reply, 3, request[2] << 8 | request[3], count):
            return refusals.NO_SUCH_ADDRESS
        reply[2] = 2 * count
        return 3 + 2 * count

    def read_status(self, request: bytearray, length: int, reply: bytearray) -> int:
        """Function 7: read the status byte."""
        if length != 2:
            return refusals.MALFORMED
        reply[2] = self.actuals[self._status_at]
        return 3

    def loop_back(self, request: bytearray, length: int, reply: bytearray) -> int:
        """Function 8: the loopback test."""
        if length != _REQUEST or request[2] | request[3] | request[4] | request[5]:
            return refusals.MALFORMED
        copy(reply, 0, request, 0, length)
        return length

    def operate(self, request: bytearray, length: int, reply: bytearray) -> int:
        """Function 5: queue an operation, such as Start A."""
        if length != _REQUEST or request[4] != COIL_ON or request[5]:
            return refusals.MALFORMED
        operation = request[2] << 8 | request[3]
        if operation not in OPERATIONS:
            return refusals.NO_SUCH_ADDRESS
        refusal = self._check_operation(operation, self.granted_level())
        if refusal:
            return refusal
        self._writes.put(self._apply, operation, 0)
        copy(reply, 0, request, 0, length)
        return length

    def write_setpoints(self, request: bytearray, length: int, reply: bytearray) -> int:
        """Functions 6 and 16: store setpoints, and queue any operation among them.

        Each call from here costs 50 of the 1,600 microseconds that the reply has.
        """
        start, count = 4, 1
        if request[1] == WRITE_MULTIPLE_REGISTERS:
            start, count = 7, request[4] << 8 | request[5]
            if length < start or request[6] != length - start:
                return refusals.MALFORMED
        if length != start + 2 * count or not 0 < count <= _LONGEST_WRITE:
            return refusals.BAD_QUANTITY
        address, table, writes = request[2] << 8 | request[3], self.setpoints, self._writes
        level = self.access_level() if table.data[self._security_at] else _ENGINEER
        operation = 0
        if 0 <= self.at.command_operation - address < count:
            operation = self._operation(address, request, start)
        refusal = self._check_operation(operation, level) if operation > 0 else operation
        if refusal:
            return refusal
        if level < _ENGINEER and not self._is_open_to_all(address, count):
            return refusals.LOCKED
        if self.is_off_step(address, count, request, start):
            return refusals.OUT_OF_RANGE
        if not (self.write_is_queued or writes.room()):
            return refusals.BUSY
        if address + count > table.layout.cells:
            return refusals.NO_SUCH_ADDRESS
        refusal = table.write_registers(address, count, request, start, reply)
        if refusal:
            return refusal
        if not self.write_is_queued:
            self.write_is_queued = True
            writes.put(self._apply, SETPOINTS_WRITTEN, 0)
        if operation:
            writes.put(self._apply, operation, 0)
        copy(reply, 0, request, 0, _REQUEST)
        return _REQUEST

    def _is_open_to_all(self, address: int, count: int) -> bool:
        """Whether a write touches only the command registers, or only the passcode's entry."""
        commands = 0 <= address - self.at.command_function <= COMMAND_REGISTERS - count
        return commands or (address == self.at.passcode_entry and count == 1)

    def _operation(self, address: int, request: bytearray, start: int) -> int:
        """For a write that covers the operation's register: the operation, 0 or a refusal."""
        offset = self.at.command_operation - address
        at = start + 2 * offset
        if offset:
            function = request[at - 2] << 8 | request[at - 1]
        else:
            data, stored_at = self.setpoints.data, 2 * self.at.command_function
            function = data[stored_at] << 8 | data[stored_at + 1]
        operation = request[at] << 8 | request[at + 1]
        if function != _EXECUTE or not operation:
            return 0
        return operation if operation in OPERATIONS else refusals.OUT_OF_RANGE

    def _check_operation(self, operation: int, level: int) -> int:
        if level < OPERATIONS[operation]:
            return refusals.LOCKED
        return 0 if self._writes.room() > 1 else refusals.BUSY


# "MM200 supported functions".
_FUNCTIONS: "dict[int, Function]" = {  # pyright: ignore[reportAssignmentType]
    READ_HOLDING_REGISTERS: read_registers,
    READ_INPUT_REGISTERS: ModbusPort.read_actuals,
    WRITE_SINGLE_COIL: ModbusPort.operate,
    WRITE_SINGLE_REGISTER: ModbusPort.write_setpoints,
    READ_EXCEPTION_STATUS: ModbusPort.read_status,
    DIAGNOSTICS: ModbusPort.loop_back,
    WRITE_MULTIPLE_REGISTERS: ModbusPort.write_setpoints,
}
