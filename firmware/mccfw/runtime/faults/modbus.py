"""Faults on Modbus RTU and TCP."""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.kernels import crc16
from mccfw.protocols.modbus.shapes import EXCEPTION_BIT
from mccfw.protocols.modbus.unit import MESSAGES, tally
from mccfw.runtime.faults import fault as f
from mccfw.runtime.faults.replies import ReplyCorrupter

if TYPE_CHECKING:
    from mccfw.line import Pieces
    from mccfw.protocols.modbus.server import ModbusServer
    from mccfw.protocols.modbus.tcp import TcpServer
    from mccfw.runtime.faults.injector import FaultInjector

_TCP_UNIT = const(6)


class RtuFaults(ReplyCorrupter):
    """Faults on Modbus RTU. It takes the server's place behind the framer."""

    def __init__(self, injector: "FaultInjector", server: "ModbusServer") -> None:
        super().__init__()
        self._injector = injector
        self._server = server

    def handle(self, frame: bytearray, length: int) -> None:
        """Pass a request to the server, unless a fault triggers."""
        injector, server = self._injector, self._server
        unit = None if frame[1] & EXCEPTION_BIT else server.units.get(frame[0])
        fault = injector.addressed(unit, f.ON_REQUESTS)
        if not (unit and fault):
            server.handle(frame, length)
        elif fault.kind == f.EXCEPTION:
            tally(unit.counters, MESSAGES)
            server.send_exception(frame, fault.value)
        injector.addressed(None, ())

    def _corrupt_checksum(self, count: int) -> None:
        self.reply[count - 2] ^= 0x55

    def _change_address(self, count: int, address: int) -> int:
        reply = self.reply
        reply[0] = address
        crc = crc16(reply, 0, count - 2)
        reply[count - 2] = crc & 0xFF
        reply[count - 1] = crc >> 8
        return count


class TcpFaults(ReplyCorrupter):
    """Faults on Modbus TCP. It stands in front of the server."""

    def __init__(self, injector: "FaultInjector", server: "TcpServer") -> None:
        super().__init__()
        self._injector = injector
        self._server = server

    def respond(self, frame: bytes) -> "Pieces":
        """The server's reply to a request, as any fault that triggers has changed it."""
        unit = self._server.find(frame[_TCP_UNIT])
        fault = self._injector.pick(unit, f.ON_REQUESTS)
        if not (unit and fault):
            pieces = self._server.carry_out(frame)
        elif fault.kind == f.EXCEPTION:
            tally(unit.counters, MESSAGES)
            pdu = bytes((frame[_TCP_UNIT + 1] | EXCEPTION_BIT, fault.value))
            pieces = [(0, frame[:5] + b"\x03" + frame[_TCP_UNIT : _TCP_UNIT + 1] + pdu)]
        else:
            return []
        fault = self._injector.pick(unit, f.ON_REPLIES) if pieces else None
        if fault is None:
            return pieces
        reply = bytes(self.reply[: self.corrupt(fault, pieces[0][1], len(pieces[0][1]))])
        if fault.kind == f.GAP:
            return [(0, reply[: len(reply) // 2]), (fault.value, reply[len(reply) // 2 :])]
        return [(fault.value if fault.kind == f.DELAY else 0, reply)] if reply else []

    def _corrupt_checksum(self, count: int) -> None:
        self.reply[0] ^= 0x55  # there is no CRC, so the nearest thing: the transaction's number

    def _change_address(self, count: int, address: int) -> int:
        self.reply[_TCP_UNIT] = address
        return count
