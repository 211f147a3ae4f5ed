"""A Modbus RTU master. pymodbus makes and reads the PDUs, and a Line carries them."""

import time
from collections.abc import Sequence

from pymodbus.client import ModbusBaseSyncClient, ModbusSerialClient

from mccfw.line import is_glitch
from mccsim.errors import BadReplyError, BusError, RefusedError
from mccsim.maps import cells
from mccsim.protocols.frames import EXCEPTIONS, is_intact, rtu, rtu_length
from mccsim.protocols.line import Line

_WRITES = (5, 6, 15, 16)
_ECHOED = (5, 6, 8, 22)  # functions whose reply is their request
_PROBES = (7, 17)  # harmless, and any reply to them, even a refusal, says what it is for
_LATEST_REPLY_SECONDS = 30  # probing has to end, since a few devices ignore functions they lack
_ILLEGAL_FUNCTION = 1


class _Client(ModbusSerialClient):
    """pymodbus's client, with the master in place of its port."""

    def __init__(self, master: "ModbusMaster") -> None:
        super().__init__(master.line.port, retries=0)
        self._master = master
        self._reply = b""

    def connect(self) -> bool:
        return True

    def send(self, request: bytes, addr: object = None) -> int:
        pdu = request[1:-2]
        reply = self._master.request(pdu)
        if reply != pdu[:5] if pdu[0] in _WRITES else reply[1] != _bytes_asked_for(pdu):
            raise BadReplyError(f"{pdu.hex(' ')} was answered with {reply.hex(' ')}")
        self._reply = rtu(request[:1] + reply)
        return len(request)

    def recv(self, size: int | None) -> bytes:
        reply, self._reply = self._reply, b""
        return reply


def _bytes_asked_for(read: bytes) -> int:
    count = int.from_bytes(read[3:5])
    return (count + 7) // 8 if read[0] <= 2 else 2 * count


def read_table(
    client: ModbusBaseSyncClient, unit: int, table: str, address: int, count: int
) -> list[int]:
    """Through any of pymodbus's clients."""
    bits = {"coil": client.read_coils, "discrete": client.read_discrete_inputs}
    words = {"input": client.read_input_registers, "holding": client.read_holding_registers}
    reply = (bits | words)[table](address, count=count, device_id=unit)
    if reply.isError():
        raise _refusal(unit, bytes((reply.function_code, reply.exception_code)))
    return list(map(int, (reply.bits if table in bits else reply.registers)[:count]))


def _refusal(unit: int, reply: bytes) -> RefusedError:
    function, code = reply[0] & 0x7F, reply[1]
    meaning = f" ({EXCEPTIONS[code]})" if code in EXCEPTIONS else ""
    message = f"unit {unit} refused function {function}: exception {code:02X}"
    return RefusedError(message + meaning, code)


class ModbusMaster:
    """A Modbus RTU master.

    Speaks to one unit. References count from 1, 10001, 30001 and 40001, or have six digits.
    """

    def __init__(self, line: Line, address: int) -> None:
        self.line = line
        self.address = address
        self._client = _Client(self)

    def read(self, reference: int, count: int = 1) -> list[int]:
        """Read `count` registers or bits from a reference such as 40001."""
        return self.read_at(*cells.reference(str(reference)), count)

    def write(self, reference: int, value: int | Sequence[int]) -> None:
        """A number goes by function 5 or 6, and a list by 15 or 16."""
        self.write_at(*cells.reference(str(reference)), value)

    def read_at(self, table: str, address: int, count: int) -> list[int]:
        """Read from an address, from 0, of coil, discrete, input or holding."""
        return read_table(self._client, self.address, table, address, count)

    def write_at(self, table: str, address: int, value: int | Sequence[int]) -> None:
        """Write one value or several at an address, from 0, of coil or holding."""
        client = self._client
        if table not in ("coil", "holding"):
            raise ValueError(f"the {table} table cannot be written")
        if isinstance(value, int) and table == "coil":
            client.write_coil(address, bool(value))
        elif isinstance(value, int):
            client.write_register(address, value)
        elif table == "coil":
            client.write_coils(address, list(map(bool, value)))
        else:
            client.write_registers(address, list(value))

    def request(self, pdu: bytes) -> bytes:
        """Any function: both PDUs begin with its code. An exception raises RefusedError."""
        line, function = self.line, pdu[0]
        since = line.unanswered.get(self.address)
        overdue = since is not None and time.monotonic() - since < _LATEST_REPLY_SECONDS
        if overdue or (line.echo is None and function in _ECHOED):
            # A unit answers in order, so what is late comes before this, and is dropped.
            reply = self._exchange(bytes([_PROBES[function == _PROBES[0]]]), probing=True)
            if reply[0] not in _PROBES and reply[1] != _ILLEGAL_FUNCTION:
                raise _refusal(self.address, reply)
        reply = self._exchange(pdu, probing=False)
        if reply[0] != function:
            raise _refusal(self.address, reply)
        return reply

    def _exchange(self, pdu: bytes, probing: bool) -> bytes:
        request, unanswered = rtu(bytes([self.address]) + pdu), self.line.unanswered
        try:
            reply = self.line.exchange(
                request, lambda data: self._find(data, request, probing), f"unit {self.address}"
            )
        except BusError:
            if not probing or self.address not in unanswered:
                unanswered[self.address] = time.monotonic()
            raise
        unanswered.pop(self.address, None)
        return reply[1:-2]

    def _find(self, data: bytes, request: bytes, probing: bool) -> bytes | None:
        while data:
            if data[0] != self.address and is_glitch(data[0]):
                data = data[1:]
                continue
            length = (
                len(request) if data[:2] == request[:2] and data[1] == 8 else rtu_length(data, True)
            )
            frame = data[:length]
            if len(frame) < length and not probing:
                return None
            if len(frame) == length and is_intact(frame):
                if frame[0] == self.address and frame[1] & 0x7F == request[1]:
                    return frame
                if probing or frame[0] in self.line.unanswered or frame[1] & 0x7F in _PROBES:
                    data = data[length:]  # late
                    continue
            if not probing:
                raise BadReplyError(f"unit {self.address} was asked, and {data.hex(' ')} came")
            data = data[1:]
        return None


def probe(line: Line, address: int) -> None:
    """Read register 40001, to learn whether a unit answers at this address."""
    ModbusMaster(line, address).read(40001)
