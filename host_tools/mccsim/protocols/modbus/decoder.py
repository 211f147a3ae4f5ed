"""Says what Modbus frames mean."""

import struct
from collections.abc import Sequence
from dataclasses import replace

from mccsim.protocols.decoded import Frame
from mccsim.protocols.frames import EXCEPTIONS
from mccsim.protocols.layout import BusLayout, unit_decoder
from mccsim.protocols.modbus.names import NamedValue, Names
from mccsim.protocols.splitting import RawFrame
from mccsim.system.text import show

# Function codes, from the Modbus Application Protocol, section 5.1.
_READ_TABLES = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}
_WRITE_COIL, _WRITE_REGISTER, _WRITE_COILS, _WRITE_REGISTERS = _WRITES = 5, 6, 15, 16
_READ_EXCEPTION_STATUS = 7
_READ_WRITE_REGISTERS = 23
_TABLES = _READ_TABLES | {_READ_WRITE_REGISTERS: "holding"}
_OTHERS = {7: "status byte", 8: "diagnostics", 17: "server id", 22: "mask write", 43: "identity"}
_EXCEPTION_BIT = 0x80
_BROADCAST = 0
_MBAP = 6


class ModbusDecoder:
    """Says what each Modbus request and reply means, on RTU or TCP."""

    def __init__(self, bus: BusLayout) -> None:
        self._assumed = bus.assumed_decoder
        self._units = {unit.address: unit for unit in bus.units}
        self._names: dict[int, Names] = {}
        self._asked: dict[tuple[int, int], bytes] = {}  # by address and function

    def decode(self, raw: RawFrame) -> Frame:
        data = raw.data
        message = data[_MBAP:] if raw.tcp else data[:-2]
        if not raw.intact or len(message) < 2:
            return raw.damaged()
        frame = Frame(raw.time, data, raw.from_master, False, "", "", raw.tcp)
        address, pdu = message[0], message[1:]
        unit = self._units.get(address)
        if address not in self._names:
            self._names[address] = unit_decoder(unit, Names, self._assumed)
        name = unit.name if unit else str(address) if address else "broadcast"
        expects_reply = raw.from_master and address != _BROADCAST
        frame = replace(frame, intact=True, unit=name, expects_reply=expects_reply)
        try:
            return (self._request if raw.from_master else self._reply)(frame, address, pdu)
        except (struct.error, IndexError):
            text = f"malformed function {pdu[0]}: {pdu[1:].hex(' ')}"
            return replace(frame, text=text, malformed=True)

    def _request(self, frame: Frame, address: int, pdu: bytes) -> Frame:
        names, function = self._names[address], pdu[0]
        self._asked[address, function] = pdu
        if function in _READ_TABLES:
            span = names.span(_TABLES[function], *struct.unpack(">HH", pdu[1:]))
            return replace(frame, text=f"read {span}", is_poll=True)
        if function not in (*_WRITES, _READ_WRITE_REGISTERS):
            return replace(frame, text=_other(pdu), is_poll=function == _READ_EXCEPTION_STATUS)
        write = pdu[5:] if function == _READ_WRITE_REGISTERS else pdu[1:]
        first, number = struct.unpack(">HH", write[:4])
        if function == _WRITE_COIL and (operation := names.operation(first)):
            return replace(frame, text=operation, commands=(operation,))
        table = "coil" if function in (_WRITE_COIL, _WRITE_COILS) else "holding"
        words = [int(bool(number)) if table == "coil" else number]
        if function not in (_WRITE_COIL, _WRITE_REGISTER):
            words = _unpack(table, write[5:])[:number]
        commands, settings = [], []
        for named in names.values(table, first, words):
            asked = names.commands(named)
            if asked is None:
                settings.append(named)
            else:
                commands += asked
        text = ", ".join([*commands, f"write {_list(settings)}"] if settings else commands)
        writes = tuple((named.name, named.value) for named in settings)
        return replace(frame, text=text or "no command", commands=tuple(commands), writes=writes)

    def _reply(self, frame: Frame, address: int, pdu: bytes) -> Frame:
        function = pdu[0]
        if function & _EXCEPTION_BIT:
            meaning = f" ({EXCEPTIONS[pdu[1]]})" if pdu[1] in EXCEPTIONS else ""
            return replace(frame, text=f"exception {pdu[1]:02X}{meaning}", refused=True)
        asked = self._asked.get((address, function))
        if function in _WRITES:
            return replace(frame, text="done")
        if function not in _TABLES or asked is None:
            return replace(frame, text=_other(pdu))
        table, (first, count) = _TABLES[function], struct.unpack(">HH", asked[1:5])
        values = list(self._names[address].values(table, first, _unpack(table, pdu[2:])[:count]))
        # Of many, the zeros that have no name, or are only bits, would hide the rest.
        shown = [v for v in values if v.value or not (v.value is False or v.name.isdigit())]
        return replace(frame, text=_list(values if len(values) <= 4 else shown) or "all 0")


def _unpack(table: str, data: bytes) -> list[int]:
    if table in ("coil", "discrete"):
        return [byte >> bit & 1 for byte in data for bit in range(8)]
    return list(struct.unpack(f">{len(data) // 2}H", data))


def _other(pdu: bytes) -> str:
    return f"{_OTHERS.get(pdu[0], f'function {pdu[0]}')} {pdu[1:].hex(' ')}".rstrip()


def _list(values: Sequence[NamedValue]) -> str:
    def text(named: NamedValue) -> str:
        each = named.value if isinstance(named.value, list) else [named.value]
        # A device's own text must not reach a terminal as control codes.
        words = (repr(v) if isinstance(v, str) and not v.isidentifier() else show(v) for v in each)
        unit = "" if isinstance(named.value, str) else named.unit
        return f"{named.name}={' '.join(words)} {unit}".rstrip()

    return ", ".join(map(text, values))
