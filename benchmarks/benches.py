"""The benches that are measured, and the frames that are sent to them."""

import tempfile
from pathlib import Path

from pymodbus.framer import FramerRTU

from mccsim.bench.resolve import resolve
from mccsim.boards.emulator.rig import Rig
from mccsim.config.entries import Entry, parse_spec
from mccsim.config.plan import Bus

REGISTERS = 1000
STARTERS = 23
MCD_BUS = 1
HIGHEST_VALUE = 5000


def rtu(body: bytes) -> bytes:
    return body + FramerRTU.compute_CRC(body).to_bytes(2, "big")


def fragment(opening: int, payload: str, closing: int = 3) -> bytes:
    body = bytes([opening]) + payload.encode()
    return body + b"%02X" % (-sum(body) & 0xFF) + bytes([closing])


def register_rows(spacing: int = 1) -> str:
    """Register i holds i. All have limits and the last is read-only, so every check is made."""
    rows = (
        f"holding,{i * spacing},value{i},{i},0,{HIGHEST_VALUE},{'rw' if i < REGISTERS - 1 else 'r'}"
        for i in range(REGISTERS)
    )
    return "\n".join(["table,address,name,default,min,max,access", *rows])


def bus(*specs: str | Path, **settings: object) -> Entry:
    return Entry("", settings, members=[parse_spec(str(spec)) for spec in specs])


def bench(baud: int, strict: bool = False, rows: str = "") -> list[Bus]:
    """A map as unit 1 on the first port, and the starters, already started, on the second."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "meter.csv")
        path.write_text(rows or register_rows())
        starters = f"mcd3000@1-{STARTERS},mode=remote,terminal=start"
        return resolve([bus(f"{path}@1", baud=baud, strict=strict), bus(starters, baud=19200)])


def ask(rig: Rig, request: bytes) -> bytes:
    """A Modbus request on the first port, and its reply, both without their CRCs."""
    reply = rig.exchange(rtu(request))[1]
    if reply is None or reply.data != rtu(request[:2] + reply.data[2:-2]):
        raise AssertionError(f"{request.hex()} got {reply}; {rig.printed!r}")
    return reply.data[:-2]


def ask_starter(rig: Rig, address: int, code: str) -> bytes:
    replies = [
        rig.exchange(request, MCD_BUS)[1]
        for request in (fragment(4, f"{address:02}", 5), fragment(2, code))
    ]
    if replies[0] is None or replies[0].data != b"\x06" or replies[1] is None:
        raise AssertionError(f"starter {address} did not answer {code}: {replies}")
    return replies[1].data
