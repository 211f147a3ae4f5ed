"""A gateway's side of the reply path."""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.kernels import copy
from mccfw.kernels.bits import write_bits
from mccfw.kernels.moves import copy_marked
from mccfw.protocols.modbus import data_access, refusals
from mccfw.protocols.modbus.codes import (
    DIAGNOSTICS,
    ILLEGAL_DATA_VALUE,
    MEMORY_PARITY_ERROR,
    READ_DISCRETE_INPUTS,
    READ_HOLDING_REGISTERS,
    READ_INPUT_REGISTERS,
    WRITE_MULTIPLE_REGISTERS,
    WRITE_SINGLE_REGISTER,
)
from mccfw.protocols.modbus.image import DISCRETE_INPUTS, NO_LAYOUT, NO_TABLE, Table
from mccfw.protocols.modbus.shapes import LONGEST_FRAME
from mccfw.protocols.modbus.unit import Unit

if TYPE_CHECKING:
    from mccfw.devices.mns.data_map import DataMap, ProcessImage
    from mccfw.line import Buffer
    from mccfw.protocols.modbus.unit import Function
    from mccfw.protocols.writes import BlockQueue

ADDRESSES = const(10_000)  # in each table (table 15)
ALWAYS = const(0x8000)  # added to the address of a write by function 6

PRIMARY = const(1)
REDUNDANCY_ERROR = const(2)

_ZERO_THEN_ONE = b"\x00\x01"

# Section 8.10.
_CODES = dict(refusals.STANDARD_CODES)
_CODES[refusals.PAST_THE_END] = ILLEGAL_DATA_VALUE
_CODES[refusals.BAD_CRC] = MEMORY_PARITY_ERROR


def _loop_back(_unit: Unit, request: bytearray, length: int, reply: bytearray) -> int:
    if length >= 4 and request[2] | request[3]:
        return refusals.UNKNOWN_FUNCTION
    if length & 1 or not 4 <= length <= LONGEST_FRAME - 2:
        return refusals.MALFORMED
    copy(reply, 0, request, 0, length)
    return length


_WHILE_SILENT: "dict[int, Function]" = {DIAGNOSTICS: _loop_back}
# Table 14.
_FUNCTIONS: "dict[int, Function]" = {
    READ_DISCRETE_INPUTS: data_access.read_coils_or_inputs,
    READ_HOLDING_REGISTERS: data_access.read_registers,
    READ_INPUT_REGISTERS: data_access.read_registers,
    WRITE_SINGLE_REGISTER: data_access.write_register,
    WRITE_MULTIPLE_REGISTERS: data_access.write_registers,
}
_FUNCTIONS.update(_WHILE_SILENT)


class _HoldingRegisters(Table):
    """Only the command registers take a write. The main loop gets every write, whole."""

    def __init__(self, data: bytearray, data_map: "DataMap", writes: "BlockQueue") -> None:
        super().__init__(NO_LAYOUT, data)
        self._marks = data_map.command_marks
        self._queue = writes

    def write_registers(
        self, cell: int, count: int, source: "Buffer", start: int, scratch: bytearray
    ) -> int:
        if not self._queue.put(
            cell + ALWAYS if source[1] == WRITE_SINGLE_REGISTER else cell, source, start, 2 * count
        ):
            return refusals.BUSY
        copy_marked(self.data, cell, source, start, count, self._marks)
        return 0


class GatewayPort(Unit):
    """The gateway's Modbus unit. Its tables have a cell for every address."""

    def __init__(self, address: int) -> None:
        super().__init__(address, [], _FUNCTIONS, _CODES)
        self.takes_broadcasts = False
        self.role = PRIMARY
        self.role_bits: list[int] = []  # their addresses, if this is one of a pair

    def connect(self, data_map: "DataMap", image: "ProcessImage", writes: "BlockQueue") -> None:
        """Serve these tables, and queue a master's writes in `writes`."""
        self.tables = [
            NO_TABLE,
            Table(NO_LAYOUT, image.bits),
            Table(NO_LAYOUT, image.inputs),
            _HoldingRegisters(image.holding, data_map, writes),
        ]
        self._used = data_map.used

    def set_silent(self, silent: bool) -> None:
        """While silent, the unit answers nothing but the loopback test (section 8.9.2)."""
        self.functions = _WHILE_SILENT if silent else _FUNCTIONS

    def locate(self, table: int, address: int, count: int, writing: bool) -> int:
        if address + count > ADDRESSES:
            return refusals.PAST_THE_END if address < ADDRESSES else refusals.NO_SUCH_ADDRESS
        if table == DISCRETE_INPUTS and self.role_bits:
            # A pair shares its tables, so each puts in its own two bits just before they are read.
            bits = self.tables[table].data
            write_bits(bits, self.role_bits[0], _ZERO_THEN_ONE, self.role & 1, 1)
            write_bits(bits, self.role_bits[1], _ZERO_THEN_ONE, self.role >> 1, 1)
        return min(address, self._used[table])

    def exception_code(self, refusal: int, request: bytearray) -> int:
        return (
            0
            if self.functions is _WHILE_SILENT and request[1] != DIAGNOSTICS
            else self.codes[refusal]
        )
