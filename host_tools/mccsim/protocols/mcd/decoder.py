"""Says what MCD fragments mean."""

from dataclasses import replace

from mccsim.protocols import frames as f
from mccsim.protocols.decoded import Frame
from mccsim.protocols.layout import BusLayout, UnitDecoder, unit_decoder
from mccsim.protocols.mcd.codes import COMMANDS, READINGS
from mccsim.protocols.splitting import RawFrame

_COMMANDS = {code: name for name, code in COMMANDS.items()}
_READINGS = {code: name for name, code in READINGS.items()} | {"C16": "version"}
_TRANSFERS = {"P10": "read parameters", "P12": "write parameters"}
_SIGNALS = {f.ACK: "ACK", f.NAK: "NAK", f.BEL: "BEL"}
_UNITS = {"D10": " A", "D12": " %"}


class McdWords(UnitDecoder):
    """The words for a product's status and trip codes."""

    def word(self, code: str, value: int) -> str | None:
        """What the reply `value` to a request such as C22 means, if a word says it."""
        return None


class McdDecoder:
    """Says what each fragment of an MCD dialogue means."""

    def __init__(self, bus: BusLayout) -> None:
        self._bus = bus
        self._units = {f"{unit.address:02}": unit for unit in bus.units}
        self._words = unit_decoder(None, McdWords, bus.assumed_decoder)
        self._selected = self._code = self._parameter = ""

    def decode(self, raw: RawFrame) -> Frame:
        data, opening = raw.data, raw.data[:1]
        if not raw.intact:
            return raw.damaged()
        text = _SIGNALS.get(data) or f.payload(data) or ""
        if opening == f.EOT and raw.from_master:
            unit = self._units.get(text)
            self._selected = unit.name if unit else text.lstrip("0")
            self._words = unit_decoder(unit, McdWords, self._bus.assumed_decoder)
        frame = Frame(raw.time, data, raw.from_master, True, self._selected, text)
        if raw.from_master:  # It ends a parameter transfer with NAK.
            frame = replace(frame, expects_reply=data != f.NAK)
        else:
            frame = replace(frame, refused=data in (f.NAK, f.BEL))
        if opening == f.EOT:
            return replace(frame, text=f"address {text}")
        if opening == f.DC1:
            self._parameter = f"par{text.lstrip('0')}"
            return replace(frame, text=self._parameter)
        if opening == f.DC2 and text.isdigit():
            writes = ((self._parameter, int(text)),) if raw.from_master else ()
            return replace(frame, text=f"{self._parameter}={int(text)}", writes=writes)
        if opening != f.STX:
            return frame
        return self._request(frame) if raw.from_master else self._reading(frame)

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
        word = self._words.word(code, value)
        text = f"{_READINGS.get(code, code)}={value}{_UNITS.get(code, '')}"
        return replace(frame, text=text + (f" ({word})" if word else ""))
