"""Danfoss MCD Remote Operator with an MCD3000 behind it, speaking AP ASCII or Modbus RTU."""

from struct import pack

from mccfw.compat import TYPE_CHECKING, const
from mccfw.devices.map_file import MapFile
from mccfw.devices.mcd import starter
from mccfw.kernels.tables import NO_READ, NO_WRITE
from mccfw.plant.starter import TRIPPED
from mccfw.protocols import MCD, mcd
from mccfw.protocols.mcd import McdStation
from mccfw.protocols.modbus import refusals
from mccfw.protocols.modbus.codes import (
    ILLEGAL_FUNCTION,
    READ_HOLDING_REGISTERS,
    WRITE_SINGLE_REGISTER,
)
from mccfw.protocols.modbus.data_access import read_registers, write_register
from mccfw.protocols.modbus.image import HOLDING_REGISTERS
from mccfw.protocols.modbus.unit import Unit
from mccfw.signals import Signal, Switch

if TYPE_CHECKING:
    from mccfw.devices.base import BusContext

# In the order of the command register's values, from 1 (MG.17.F5, section 6).
_COMMANDS = (mcd.START, mcd.STOP, mcd.RESET, mcd.COAST, mcd.FORCE_TRIP)
_FUNCTIONS = {READ_HOLDING_REGISTERS: read_registers, WRITE_SINGLE_REGISTER: write_register}

_DEVICE_FAULT = const(0x80)
_STARTER_LINK_TRIP = const(15)
_WITHOUT_STARTER = {
    mcd.STATUS: _DEVICE_FAULT | starter.STATE_CODES[TRIPPED],
    mcd.TRIP_CODE: _STARTER_LINK_TRIP,
    mcd.CURRENT: 0,
    mcd.THERMAL: 0,
}
_READINGS = (mcd.STATUS, mcd.TRIP_CODE, mcd.CURRENT, mcd.THERMAL)  # as the registers run

# The exception codes of MG.17.F5. From 03 up, these are not the standard's meanings.
_NO_SUCH_REGISTER = const(0x02)
_NOT_READABLE = const(0x03)
_NOT_WRITABLE = const(0x04)
_DATA_BOUNDARY = const(0x05)
_BAD_COMMAND = const(0x06)
_BAD_PARAMETER_READ = const(0x07)
_BAD_PARAMETER_WRITE = const(0x08)
_NO_STARTER = const(0x0A)
_CODES = {
    refusals.UNKNOWN_FUNCTION: ILLEGAL_FUNCTION,
    refusals.NO_SUCH_ADDRESS: _NO_SUCH_REGISTER,
    refusals.NOT_READABLE: _NOT_READABLE,
    refusals.NOT_WRITABLE: _NOT_WRITABLE,
    refusals.MALFORMED: _DATA_BOUNDARY,
    refusals.BAD_QUANTITY: _DATA_BOUNDARY,
    refusals.PAST_THE_END: _DATA_BOUNDARY,
    refusals.OUT_OF_RANGE: _BAD_COMMAND,
    refusals.BUSY: _NO_STARTER,
    refusals.UNREACHABLE: _NO_STARTER,
}
_ABOUT_A_REGISTER = (
    refusals.NO_SUCH_ADDRESS,
    refusals.PAST_THE_END,
    refusals.NOT_WRITABLE,
    refusals.OUT_OF_RANGE,
)


class _ModbusPort(Unit):
    def __init__(self, address: int, device: "McdRemote", map_file: "MapFile") -> None:
        super().__init__(address, map_file.new_tables(), _FUNCTIONS, _CODES)
        self.takes_broadcasts = False
        self.registers = self.tables[HOLDING_REGISTERS]
        self.command_at = map_file.anchors["command"]
        self.status_at = map_file.anchors["status"]
        self.version_at = map_file.anchors["version"]
        self.parameter_0_at = map_file.anchors["par1"] - 1
        self.programmable = True
        self.requests_heard = 0
        self._device = device
        self._apply = device.apply_register

    def locate(self, table: int, address: int, count: int, writing: bool) -> int:
        self.requests_heard = (self.requests_heard + 1) & 0xFFFF
        if not self._device.starter_link:
            return refusals.UNREACHABLE
        if self.command_at <= address <= self.parameter_0_at < address + count - 1:
            return refusals.PAST_THE_END
        cell = self.tables[table].layout.find(address, count, NO_WRITE if writing else NO_READ)
        if not writing or cell < 0:
            return cell
        if address > self.parameter_0_at and not self.programmable:
            return refusals.NOT_WRITABLE
        return cell if self._device.context.writes.room() else refusals.BUSY

    def written(self, table: int, address: int, count: int) -> None:
        data = self.registers.data
        at = 2 * self.registers.layout.find(address, 1, 0)
        self._device.context.writes.put(self._apply, address, data[at] << 8 | data[at + 1])

    def exception_code(self, refusal: int, request: bytearray) -> int:
        number = (request[2] << 8 | request[3]) - self.parameter_0_at
        code = self.codes[refusal]
        if 0 < number <= starter.LAST_PARAMETER and refusal in _ABOUT_A_REGISTER:
            if request[1] == WRITE_SINGLE_REGISTER:
                return _BAD_PARAMETER_WRITE
            within_block = number + (request[4] << 8 | request[5]) - 1 <= starter.LAST_PARAMETER
            return _BAD_PARAMETER_READ if within_block else _DATA_BOUNDARY
        return code


class McdRemote(starter.McdStarter):
    """A Remote Operator with its MCD3000, speaking AP ASCII or Modbus RTU."""

    SIGNALS: "dict[str, Signal]" = {"starter_link": Switch(), "status_flags": Switch()}
    SIGNALS.update(starter.STARTER_SIGNALS)
    MAP = MapFile

    def __init__(
        self, name: str, address: int, context: "BusContext", map_file: "MapFile | None"
    ) -> None:
        super().__init__(name, address, context, map_file)
        self.starter_link = True
        self.status_flags = False
        self._modbus = None
        if context.protocol == MCD or map_file is None:
            self.station = McdStation(address, _COMMANDS, self._apply_command)
        else:
            self.unit = self._modbus = _ModbusPort(address, self, map_file)
        self.apply_parameters()

    def requests_heard(self) -> int:
        return (self._modbus or self.station).requests_heard

    def on_bus_changed(self) -> None:
        if not self._modbus:
            self.station.listening = self.powered

    def apply_register(self, address: int, value: int) -> None:
        """Act on a Modbus master's write to the command register or to a parameter."""
        port = self._modbus
        if port and address != port.command_at:
            self.parameters[address - port.parameter_0_at] = value
            self.apply_parameters()
        elif self.starter_link:
            self.serial_command(_COMMANDS[value - 1])

    def load_parameters(self) -> None:
        super().load_parameters()
        port = self._modbus
        if port:
            port.registers.publish(port.version_at, pack(">H", self.version))

    def store_parameter(self, number: int, value: int) -> None:
        super().store_parameter(number, value)
        port = self._modbus
        if port:
            port.registers.publish(port.parameter_0_at + number, pack(">H", value))

    def publish(self, answers: "dict[int, int]") -> None:
        port = self._modbus
        if port:
            if not self.status_flags:
                answers[mcd.STATUS] &= ~(starter.POSITIVE_SEQUENCE | starter.INITIALISED)
            port.programmable = self.starter.is_off()
            port.registers.publish(port.status_at, pack(">4H", *map(answers.get, _READINGS)))
        else:
            if not self.starter_link:
                answers.update(_WITHOUT_STARTER)
            self.station.answers = answers

    def _apply_command(self, _key: int, command: int) -> None:
        if self.starter_link:
            self.serial_command(command)


DEVICE = McdRemote
