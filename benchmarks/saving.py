"""What a save costs a master on a board, where interrupts are off while the flash is busy."""

import struct
from dataclasses import dataclass

from benchmarks.benches import ask, bus, rtu
from benchmarks.timing import t35
from mccsim.bench.resolve import resolve
from mccsim.boards.emulator.rig import MS, US, Rig

# Assumed, as typical of serial NOR flash.
ERASE_MS = 45
PAGE_MS = 0.4
POLL_MS = 30  # too often for the bus ever to count as quiet

_ERASED = b"\xff" * 4096
_PAGE = 256
_BAUD = 115200
_POLLS = 110  # for as long as a save can be put off


@dataclass
class Cost:
    erases: int
    pages: int
    polls_disturbed: int  # answered late, or not at all


def boot(rig: Rig) -> None:
    rig.boot(resolve([bus("mm200@1", baud=_BAUD)]))


def measure(rig: Rig) -> Cost:
    """Of saving a whole user map, for a master that polls by the clock."""
    rig.watch_flash(ERASE_MS, PAGE_MS)
    user_map = b"".join(reference.to_bytes(2) for reference in range(30301, 30326))
    for address in range(0x020B, 0x020B + 125, 25):
        ask(rig, struct.pack(">BBHHB", 1, 16, address, 25, 50) + user_map)
    request, began = rtu(bytes.fromhex("01 03 020B 0001")), rig.now
    ends = [rig.send(0, request, began + n * POLL_MS * MS) for n in range(1, _POLLS)]
    rig.transmissions, rig.printed = [], b""
    rig.run(ends[-1] + POLL_MS * MS)
    replies = rig.transmissions
    if b"saved" not in rig.printed or {r.data for r in replies} != {rtu(b"\1\3\2" + user_map[:2])}:
        raise AssertionError(f"the save went wrong: {rig.printed!r}, {replies}")
    on_time = [
        e for e in ends if any(0 <= r.first_bit_at - e - t35(_BAUD) <= 100 * US for r in replies)
    ]
    journal = [data for _, data in rig.flash_journal()]
    programmed = [data for data in journal if data != _ERASED]
    pages = sum(map(len, programmed)) // _PAGE
    return Cost(len(journal) - len(programmed), pages, len(ends) - len(on_time))
