"""Says what Modbus frames mean."""

import struct
from collections.abc import Sequence
from dataclasses import replace

from mccsim.protocols.decoded import Frame
from mccsim.protocols.frames import EXCEPTIONS
from mccsim.protocols.layout import Unit
from mccsim.protocols.modbus.names import Named, Names
from mccsim.protocols.splitting import Piece
from mccsim.system.text import show

_TABLES = {1: "coil", 2: "discrete", 3: "holding", 4: "input", 23: "holding"}
_OTHERS = {7: "status byte", 8: "diagnostics", 17: "server id", 22: "mask write", 43: "identity"}
_MBAP = 6


class ModbusDecoder:
    def __init__(self, units: Sequence[Unit]) -> None:
        self._units = {unit.address: unit for unit in units}
        self._names: dict[int, Names] = {}
        self._asked: dict[tuple[int, int], bytes] = {}  # by address and function

    def decode(self, piece: Piece) -> Frame:
        data = piece.data
        message = data[_MBAP:] if piece.tcp else data[:-2]
        if not piece.intact or len(message) < 2:
            return piece.damaged()
        frame = Frame(piece.time, data, piece.from_master, False, "", "", piece.tcp)
        address, pdu = message[0], message[1:]
        unit = self._units.get(address)
        if address not in self._names:
            self._names[address] = Names(unit)
        name = unit.name if unit else str(address) if address else "broadcast"
        frame = replace(frame, intact=True, unit=name)
        try:
            return (self._request if piece.from_master else self._reply)(frame, address, pdu)
        except (struct.error, IndexError):
            return replace(frame, text=f"malformed function {pdu[0]}: {pdu[1:].hex(' ')}")

    def _request(self, frame: Frame, address: int, pdu: bytes) -> Frame:
        names, function = self._names[address], pdu[0]
        self._asked[address, function] = pdu
        if function in (1, 2, 3, 4):
            span = names.span(_TABLES[function], *struct.unpack(">HH", pdu[1:]))
            return replace(frame, text=f"read {span}", is_poll=True)
        if function not in (5, 6, 15, 16, 23):
            return replace(frame, text=_other(pdu), is_poll=function == 7)
        write = pdu[5:] if function == 23 else pdu[1:]
        first, number = struct.unpack(">HH", write[:4])
        if function == 5 and (operation := names.operation(first)):
            return replace(frame, text=operation, commands=(operation,))
        table = "coil" if function in (5, 15) else "holding"
        words = [int(bool(number)) if table == "coil" else number]
        if function not in (5, 6):
            words = _unpack(table, write[5:])[:number]
        commands, settings = [], []
        for named in names.values(table, first, words):
            asked = names.commands(named)
            commands += asked or ()
            settings += [named] * (asked is None)
        text = ", ".join([*commands, *[f"write {_list(settings)}"] * bool(settings)])
        writes = tuple((named.name, named.value) for named in settings)
        return replace(frame, text=text or "no command", commands=tuple(commands), writes=writes)

    def _reply(self, frame: Frame, address: int, pdu: bytes) -> Frame:
        function = pdu[0]
        if function & 0x80:
            meaning = f" ({EXCEPTIONS[pdu[1]]})" if pdu[1] in EXCEPTIONS else ""
            return replace(frame, text=f"exception {pdu[1]:02X}{meaning}")
        asked = self._asked.get((address, function))
        if function in (5, 6, 15, 16):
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


def _list(values: Sequence[Named]) -> str:
    def text(named: Named) -> str:
        each = named.value if isinstance(named.value, list) else [named.value]
        # A device's own text must not reach a terminal as control codes.
        words = (repr(v) if isinstance(v, str) and not v.isidentifier() else show(v) for v in each)
        unit = "" if isinstance(named.value, str) else named.unit
        return f"{named.name}={' '.join(words)} {unit}".rstrip()

    return ", ".join(map(text, values))
