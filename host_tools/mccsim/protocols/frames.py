"""Modbus and MCD frames, as a master builds and recognises them."""

import re

from pymodbus.framer import FramerRTU

from mccfw.protocols.modbus import shapes
from mccsim.protocols.profibus import telegrams

STX, ETX, EOT, ENQ, ACK, BEL, DC1, DC2, NAK = (bytes([c]) for c in b"\2\3\4\5\6\7\x11\x12\x15")

EXCEPTIONS = {
    1: "illegal function",
    2: "illegal data address",
    3: "illegal data value",
    4: "server device failure",
    6: "server device busy",
}

MCD_FRAGMENT = re.compile(
    rb"\x04[ -~]{4}\x05|\x02[ -~]{5,6}\x03|[\x11\x12][ -~]{6}\x03|[\x06\x07\x15]"
)
_MCD_READ = re.compile(rb"(\x04\d\d\w\w\x05|\x02([CD]\d\d|P10)\w\w\x03|\x11\d{4}\w\w\x03|\x15)+")
_MODBUS_READS = (1, 2, 3, 4, 7, 17, 43)


def rtu(body: bytes) -> bytes:
    """A Modbus RTU frame: an address and a PDU, with their CRC added."""
    return body + FramerRTU.compute_CRC(body).to_bytes(2, "big")


def is_intact(frame: bytes) -> bool:
    """Whether a Modbus RTU frame is long enough, and has the right CRC."""
    return len(frame) >= shapes.SHORTEST_FRAME and frame == rtu(frame[:-2])


def rtu_length(data: bytes, reply: bool) -> int:
    """Of the frame that `data` begins with: 0 if unknown, and at least that if `data` is short."""
    if len(data) < 2:
        return shapes.SHORTEST_FRAME
    if reply and data[1] == 43:
        return _identification_length(data)
    return shapes.frame_length(
        shapes.REPLIES if reply else shapes.REQUESTS, bytearray(data), 0, len(data)
    )


def _identification_length(data: bytes) -> int:
    end = 8
    for _ in range(data[7] if len(data) >= end else 0):
        end += 2 + (data[end + 1] if len(data) > end + 1 else 0)
    return end + 2


def fragment(opening: bytes, payload: str) -> bytes:
    """An MCD fragment: its opening byte, its payload, the LRC and its closing byte."""
    body = opening + payload.encode()
    return body + b"%02X" % (-sum(body) & 0xFF) + (ENQ if opening == EOT else ETX)


def payload(frame: bytes) -> str | None:
    """Of an MCD fragment; None if its LRC is wrong."""
    text = frame[1:-3].decode("ascii", errors="replace")
    return text if fragment(frame[:1], text).upper() == frame.upper() else None


def only_reads(frame: bytes) -> bool:
    """Whether this is one well-formed request that changes nothing in any device."""
    if _MCD_READ.fullmatch(frame) or (telegrams.only_reads(frame) and not is_intact(frame)):
        return True
    loopback = frame[1:4] == b"\x08\0\0"
    known = len(frame) == rtu_length(frame, reply=False)
    return is_intact(frame) and known and (frame[1] in _MODBUS_READS or loopback)
