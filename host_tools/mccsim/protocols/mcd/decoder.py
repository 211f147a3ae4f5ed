"""Says what MCD fragments mean."""

from collections.abc import Sequence
from dataclasses import replace

from mccsim.devices.mcd.client import COMMANDS, READINGS, STATES, TRIPS
from mccsim.protocols import frames as f
from mccsim.protocols.decoded import Frame
from mccsim.protocols.layout import Unit
from mccsim.protocols.splitting import Piece

_COMMANDS = {code: name for name, code in COMMANDS.items()}
_READINGS = {code: name for name, code in READINGS.items()} | {"C16": "version"}
_TRANSFERS = {"P10": "read parameters", "P12": "write parameters"}
_SIGNALS = {f.ACK: "ACK", f.NAK: "NAK", f.BEL: "BEL"}
_UNITS = {"D10": " A", "D12": " %"}


class McdDecoder:
    def __init__(self, units: Sequence[Unit]) -> None:
        self._names = {f"{unit.address:02}": unit.name for unit in units}
        self._selected = self._code = self._parameter = ""

    def decode(self, piece: Piece) -> Frame:
        data, opening = piece.data, piece.data[:1]
        if not piece.intact:
            return piece.damaged()
        text = _SIGNALS.get(data) or f.payload(data) or ""
        if opening == f.EOT and piece.from_master:
            self._selected = self._names.get(text, text.lstrip("0"))
        frame = Frame(piece.time, data, piece.from_master, True, self._selected, text)
        if opening == f.EOT:
            return replace(frame, text=f"address {text}")
        if opening == f.DC1:
            self._parameter = f"par{text.lstrip('0')}"
            return replace(frame, text=self._parameter)
        if opening == f.DC2 and text.isdigit():
            writes = ((self._parameter, int(text)),) if piece.from_master else ()
            return replace(frame, text=f"{self._parameter}={int(text)}", writes=writes)
        if opening != f.STX:
            return frame
        return self._request(frame) if piece.from_master else self._reading(frame)

    def _request(self, frame: Frame) -> Frame:
        self._code = code = frame.text
        if code in _COMMANDS:
            return replace(frame, text=f"{code} {_COMMANDS[code]}", commands=(_COMMANDS[code],))
        if code in _READINGS:
            return replace(frame, text=f"{code} read {_READINGS[code]}", is_poll=True)
        return replace(frame, text=f"{code} {_TRANSFERS.get(code, '')}".rstrip())

    def _reading(self, frame: Frame) -> Frame:
        code = self._code
        try:
            value = int(frame.text, 10 if code[:1] == "D" else 16)
        except ValueError:
            return frame
        word = {"C22": STATES.get(value & 0xF), "C18": TRIPS.get(value)}.get(code)
        text = f"{_READINGS.get(code, code)}={value}{_UNITS.get(code, '')}"
        return replace(frame, text=text + (f" ({word})" if word else ""))
