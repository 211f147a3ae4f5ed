"""PROFIBUS telegrams, as a master builds and reads them."""

from dataclasses import dataclass
from typing import Self

from mccfw.kernels.telegrams import telegram_length
from mccfw.protocols.profibus import responder as r

ACKNOWLEDGE = b"\xe5"
MASTER_SAP = 62
REFUSALS = {1: "user error", r.NO_RESOURCE: "no resource", r.NO_SERVICE: "service not active"}

_SD1, _SD2, _SD3, _TOKEN, _END = 0x10, 0x68, 0xA2, 0xDC, b"\x16"
_SD3_BODY = 11
_READS = (r.RD_INP, r.RD_OUTP, r.GET_CFG, r.SLAVE_DIAG)


@dataclass(frozen=True)
class Telegram:
    """One FDL telegram, without its delimiters and its check byte."""

    destination: int
    source: int
    control: int
    data: bytes = b""
    saps: tuple[int, ...] = ()  # the destination's, then the source's

    @classmethod
    def parse(cls, frame: bytes) -> Self | None:
        """Of an intact frame. None for a token or a short acknowledge."""
        if frame[0] not in (_SD1, _SD2, _SD3):
            return None
        to, source, control, *rest = frame[4 if frame[0] == _SD2 else 1 : -2]
        saps = (to >> 7) + (source >> 7)
        return cls(to & 0x7F, source & 0x7F, control, bytes(rest[saps:]), tuple(rest[:saps]))

    @property
    def is_request(self) -> bool:
        return bool(self.control & r.REQUEST)

    @property
    def function(self) -> int:
        return self.control & r.FUNCTION

    @property
    def asks_for_data(self) -> bool:
        return self.is_request and self.function & ~1 == r.SRD

    @property
    def only_reads(self) -> bool:
        if self.asks_for_data:
            return len(self.saps) == 2 and self.saps[0] in _READS
        return self.is_request and self.function == r.FDL_STATUS

    def __bytes__(self) -> bytes:
        flag = r.HAS_SAP if self.saps else 0
        body = bytes((self.destination | flag, self.source | flag, self.control, *self.saps))
        body += self.data
        fixed = {3: _SD1, _SD3_BODY: _SD3}.get(len(body))
        header = (fixed,) if fixed else (_SD2, len(body), len(body), _SD2)
        return bytes(header) + body + bytes((sum(body) & 0xFF,)) + _END


def length_at(data: bytes, at: int = 0) -> int:
    """Of the telegram there: 0 if more is needed, and negative if it is damaged."""
    return telegram_length(data, at, len(data))


def is_token(frame: bytes) -> bool:
    """Whether a frame passes the token (SD4)."""
    return frame[0] == _TOKEN


def only_reads(frame: bytes) -> bool:
    """Whether a frame is a whole request that can change nothing in a station."""
    telegram = Telegram.parse(frame) if frame and length_at(frame) == len(frame) else None
    return bool(telegram and telegram.only_reads)
