"""Functions that read and write tables: 1-6, 15, 16, 22 and 23.

Each checks in the standard's order (quantity, address, value) and changes nothing before the
last check has passed.
"""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.kernels import copy
from mccfw.kernels.bits import read_bits, write_bits
from mccfw.protocols.modbus.codes import (
    MASK_WRITE_REGISTER,
    READ_COILS,
    READ_DISCRETE_INPUTS,
    READ_HOLDING_REGISTERS,
    READ_INPUT_REGISTERS,
    READ_WRITE_REGISTERS,
    WRITE_MULTIPLE_COILS,
    WRITE_MULTIPLE_REGISTERS,
    WRITE_SINGLE_COIL,
    WRITE_SINGLE_REGISTER,
)
from mccfw.protocols.modbus.image import COILS, DISCRETE_INPUTS, HOLDING_REGISTERS, INPUT_REGISTERS
from mccfw.protocols.modbus.refusals import BAD_QUANTITY, MALFORMED

if TYPE_CHECKING:
    from mccfw.protocols.modbus.unit import Function, Unit

_MAX_READ_BITS = const(2000)
_MAX_WRITE_BITS = const(1968)
_MAX_READ_REGISTERS = const(125)
_MAX_WRITE_REGISTERS = const(123)
_MAX_WRITE_BEFORE_READ = const(121)

# The high byte of a coil's value. A tuple of imported constants would allocate.
_COIL_OFF = const(0x00)
_COIL_ON = const(0xFF)

_HEADER = const(6)  # unit, function, address and a quantity or value
_READ_DATA = const(3)
_WRITE_DATA = const(7)
_MASK_LENGTH = const(8)
_READ_WRITE_DATA = const(11)


def read_coils_or_inputs(unit: "Unit", request: bytearray, length: int, reply: bytearray) -> int:
    """Functions 1 and 2: Read Coils and Read Discrete Inputs."""
    if length != _HEADER:
        return MALFORMED
    count = request[4] << 8 | request[5]
    if not 0 < count <= _MAX_READ_BITS:
        return BAD_QUANTITY
    table = COILS if request[1] == READ_COILS else DISCRETE_INPUTS
    cell = unit.locate(table, request[2] << 8 | request[3], count, False)
    if cell < 0:
        return cell
    reply[2] = size = (count + 7) >> 3
    read_bits(reply, _READ_DATA, unit.tables[table].data, cell, count)
    return _READ_DATA + size


def read_registers(unit: "Unit", request: bytearray, length: int, reply: bytearray) -> int:
    """Functions 3 and 4: Read Holding Registers and Read Input Registers."""
    if length != _HEADER:
        return MALFORMED
    count = request[4] << 8 | request[5]
    if not 0 < count <= _MAX_READ_REGISTERS:
        return BAD_QUANTITY
    table = HOLDING_REGISTERS if request[1] == READ_HOLDING_REGISTERS else INPUT_REGISTERS
    cell = unit.locate(table, request[2] << 8 | request[3], count, False)
    if cell < 0:
        return cell
    reply[2] = size = 2 * count
    copy(reply, _READ_DATA, unit.tables[table].data, 2 * cell, size)
    return _READ_DATA + size


def _write_coil(unit: "Unit", request: bytearray, length: int, reply: bytearray) -> int:
    if length != _HEADER or request[5] or request[4] not in (_COIL_OFF, _COIL_ON):
        return MALFORMED
    return _store_coils(unit, request, 1, 4) or _echo(request, _HEADER, reply)


def _write_coils(unit: "Unit", request: bytearray, length: int, reply: bytearray) -> int:
    if length < _WRITE_DATA or length != _WRITE_DATA + request[6]:
        return MALFORMED
    count = request[4] << 8 | request[5]
    if not 0 < count <= _MAX_WRITE_BITS or request[6] != (count + 7) >> 3:
        return BAD_QUANTITY
    return _store_coils(unit, request, count, _WRITE_DATA) or _echo(request, _HEADER, reply)


def write_register(unit: "Unit", request: bytearray, length: int, reply: bytearray) -> int:
    """Function 6: Write Single Register."""
    if length != _HEADER:
        return MALFORMED
    # This is `_store_registers` and `_echo` without the calls, since its reply has the least time.
    address = request[2] << 8 | request[3]
    cell = unit.locate(HOLDING_REGISTERS, address, 1, True)
    if cell < 0:
        return cell
    refusal = unit.tables[HOLDING_REGISTERS].write_registers(cell, 1, request, 4, reply)
    if refusal:
        return refusal
    unit.written(HOLDING_REGISTERS, address, 1)
    copy(reply, 0, request, 0, _HEADER)
    return _HEADER


def write_registers(unit: "Unit", request: bytearray, length: int, reply: bytearray) -> int:
    """Function 16: Write Multiple Registers."""
    if length < _WRITE_DATA or length != _WRITE_DATA + request[6]:
        return MALFORMED
    count = request[4] << 8 | request[5]
    if not 0 < count <= _MAX_WRITE_REGISTERS or request[6] != 2 * count:
        return BAD_QUANTITY
    address = request[2] << 8 | request[3]
    refusal = _store_registers(unit, address, count, request, _WRITE_DATA, reply)
    return refusal or _echo(request, _HEADER, reply)


def _mask_write(unit: "Unit", request: bytearray, length: int, reply: bytearray) -> int:
    if length != _MASK_LENGTH:
        return MALFORMED
    address = request[2] << 8 | request[3]
    cell = unit.locate(HOLDING_REGISTERS, address, 1, True)
    if cell < 0:
        return cell
    data = unit.tables[HOLDING_REGISTERS].data
    # The result is staged in the reply, past the two bytes that storing it uses as scratch.
    for half in range(2):
        keep = request[4 + half]
        reply[4 + half] = data[2 * cell + half] & keep | request[6 + half] & ~keep
    refusal = _store_registers(unit, address, 1, reply, 4, reply)
    return refusal or _echo(request, _MASK_LENGTH, reply)


def _write_then_read(unit: "Unit", request: bytearray, length: int, reply: bytearray) -> int:
    if length < _READ_WRITE_DATA or length != _READ_WRITE_DATA + request[10]:
        return MALFORMED
    reads, writes = request[4] << 8 | request[5], request[8] << 8 | request[9]
    if not (0 < reads <= _MAX_READ_REGISTERS and 0 < writes <= _MAX_WRITE_BEFORE_READ):
        return BAD_QUANTITY
    if request[10] != 2 * writes:
        return BAD_QUANTITY
    cell = unit.locate(HOLDING_REGISTERS, request[2] << 8 | request[3], reads, False)
    if cell < 0:
        return cell
    address = request[6] << 8 | request[7]
    refusal = _store_registers(unit, address, writes, request, _READ_WRITE_DATA, reply)
    if refusal:
        return refusal
    reply[2] = size = 2 * reads
    copy(reply, _READ_DATA, unit.tables[HOLDING_REGISTERS].data, 2 * cell, size)
    return _READ_DATA + size


def _store_coils(unit: "Unit", request: bytearray, count: int, start: int) -> int:
    address = request[2] << 8 | request[3]
    cell = unit.locate(COILS, address, count, True)
    if cell < 0:
        return cell
    write_bits(unit.tables[COILS].data, cell, request, start, count)
    unit.written(COILS, address, count)
    return 0


def _store_registers(
    unit: "Unit", address: int, count: int, source: bytearray, start: int, scratch: bytearray
) -> int:
    cell = unit.locate(HOLDING_REGISTERS, address, count, True)
    if cell < 0:
        return cell
    refusal = unit.tables[HOLDING_REGISTERS].write_registers(cell, count, source, start, scratch)
    if not refusal:
        unit.written(HOLDING_REGISTERS, address, count)
    return refusal


def _echo(request: bytearray, length: int, reply: bytearray) -> int:
    copy(reply, 0, request, 0, length)
    return length


FUNCTIONS: "dict[int, Function]" = {
    READ_COILS: read_coils_or_inputs,
    READ_DISCRETE_INPUTS: read_coils_or_inputs,
    READ_HOLDING_REGISTERS: read_registers,
    READ_INPUT_REGISTERS: read_registers,
    WRITE_SINGLE_COIL: _write_coil,
    WRITE_SINGLE_REGISTER: write_register,
    WRITE_MULTIPLE_COILS: _write_coils,
    WRITE_MULTIPLE_REGISTERS: write_registers,
    MASK_WRITE_REGISTER: _mask_write,
    READ_WRITE_REGISTERS: _write_then_read,
}
