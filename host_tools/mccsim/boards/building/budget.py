"""Whether a bench fits a board.

The heap figures were measured on the emulated RP2040, and a test holds them to it. Every board has
the same 32-bit objects, so they carry over; what a board has to give is less certain.
What one unit of a kind takes is in that kind's `heap_bytes`.
"""

from dataclasses import dataclass

from mccfw.ports.board import DIRECTORY
from mccfw.protocols import DEVICENET, PROFIBUS
from mccsim.boards.building import compiling, linked, modules
from mccsim.boards.building.files import OUR_FOLDER, Files
from mccsim.boards.chips import BLINKA, CIRCUITPYTHON
from mccsim.boards.model import Board
from mccsim.config.plan import Plan
from mccsim.config.registry import kind_of
from mccsim.errors import UsageError, warn

KB = 1024


@dataclass(frozen=True)
class _Cost:
    """The heap that code takes, from the size of its compiled files."""

    per_byte: float
    fixed: int
    fills_the_names: int  # MicroPython doubles its table of names with about this much code.
    more_names: int

    def of(self, size: int) -> int:
        more = self.more_names if size > self.fills_the_names else 0
        return round(self.per_byte * size) + self.fixed + more


_LINKED = _Cost(1.5, 15_000, 100_000, 9000)
_FROM_SOURCE = _Cost(1.62, 5500, 80_000, 7700)
_PER_BUS = 6000  # after the first
_ESP32_DRIVER_KB = 5  # for each bus after the first. The IDF takes it from the same RAM.
_FIELDBUSES = {PROFIBUS: (1000, 750), DEVICENET: (0, 750)}  # for the bus, and for each unit
_PER_STEP = 300
_FAULTS = 21_000  # with the record and scenarios, which are loaded when first used
_WORKING_ROOM = 16 * KB  # What is free is in pieces, and a save needs some large ones.
# More is needed while the bench is built, saved or listed. Faults can use it in between.
_PEAK = 2 * KB
_PEAK_PER_UNIT = 120
_LEFT_BY_FAULTS = 14 * KB  # Their names outlast a reset, and break up the heap around them.
_BLOCK = 4 * KB
_CIRCUITPYTHON_BLOCK = KB
CIRCUITPYTHON_HEAP_KB = 159  # 10.0.3's, with the enlarged stack; 9.1.4 has 8 more
_FLASH_KB = {"rp2": 1300, "esp32": 1900}
_RP2350_FLASH_KB = 2450  # a Pico 2 W's
_SPARE_FLASH_KB = 88  # for folders and stored settings
_SMALL_FLASH_KB = 760  # a Pico W's, and CircuitPython's drive


@dataclass(frozen=True)
class Heap:
    firmware: int
    devices: int
    faults: int

    def total(self) -> int:
        return self.firmware + self.devices + self.faults


@dataclass(frozen=True)
class Room:
    """What one build of MicroPython has been found to have, in bytes."""

    python: str
    heap: int | None  # free at the prompt
    flash: int  # for files


def estimate(plan: Plan, board: Board, files: Files) -> Heap:
    maps = sum(len(data) for path, data in files.items() if path.endswith(".bin"))
    groups = [group for bus in plan.buses for group in bus.groups]
    steps = sum(len(scenario["steps"]) for scenario in plan.scenarios)
    fieldbuses = sum(
        for_bus + for_unit * sum(len(group.units) for group in bus.groups)
        for bus in plan.buses
        for for_bus, for_unit in [_FIELDBUSES.get(bus.protocol, (0, 0))]
    )
    units = sum(len(group.units) * kind_of(group.kind).heap_bytes(group, maps) for group in groups)
    return Heap(
        _code_heap(plan, board, files) + _PER_BUS * (len(plan.buses) - 1),
        maps + fieldbuses + units,
        _FAULTS + _PER_STEP * steps,
    )


def check(
    plan: Plan, board: Board, files: Files, found: Room | None = None, warns: bool = True
) -> str:
    """Refuses a bench that is too large. Returns the figures.

    What has been `found` takes the place of what such a board usually has.
    """
    size = sum(map(len, files.values()))
    summary = f"{len(files)} files, {size // KB} KB"
    if board.python == BLINKA:
        return summary
    name = f"{board.name} with {found.python}" if found else board.name
    block = _CIRCUITPYTHON_BLOCK if board.python == CIRCUITPYTHON else _BLOCK
    _check_flash(name, files, _flash_kb(board, found), block)
    heap, room = estimate(plan, board, files), _heap_bytes(plan, board, found) - _WORKING_ROOM
    peak = _peak(plan, files)
    at_reset = heap.firmware + heap.devices + peak + _LEFT_BY_FAULTS
    holds_faults = max(heap.total(), at_reset) <= room
    faults = heap.faults if plan.scenarios else 0
    needed = heap.firmware + heap.devices + faults
    may_restart = needed + peak > room
    # An ESP32's peak can spill into Wi-Fi's share. At worst a reset then restarts the board.
    if not _shares_with_wifi(plan, board):
        room -= peak
    if needed > room:
        parts = f"{heap.firmware // KB} for the firmware, {heap.devices // KB} for the devices"
        if faults:
            parts += f", {faults // KB} for scenarios"
        raise UsageError(
            f"the bench needs about {-(-needed // KB)} KB of heap ({parts}), and {name} has "
            f"{room // KB} KB for it; use fewer devices or fewer kinds, or split it over two boards"
        )
    if warns and not holds_faults:
        also = ", and a reset may restart it" if may_restart else ""
        warn(f"{name} may have no heap left for faults and the record, which tests use{also}")
    return f"{summary}; about {needed // KB} of {room // KB} KB of heap"


def _peak(plan: Plan, files: Files) -> int:
    units = sum(len(group.units) for bus in plan.buses for group in bus.groups)
    return _PEAK + _PEAK_PER_UNIT * units + len(files.get(linked.OVERLAY_FILE, b""))


def _shares_with_wifi(plan: Plan, board: Board) -> bool:
    return board.chip.family == "esp32" and plan.serves_modbus_tcp()


def _code_heap(plan: Plan, board: Board, files: Files) -> int:
    """What the code takes that is always loaded."""
    if f"{OUR_FOLDER}/__init__.py" in files:
        names = modules.needed(plan, board, [modules.NATIVE])
        size = sum(map(len, compiling.compiled(names, board.chip.architecture).values()))
        return _FROM_SOURCE.of(size)
    return _LINKED.of(sum(len(files[path]) for path in files if linked.is_always_loaded(path)))


def _heap_bytes(plan: Plan, board: Board, found: Room | None) -> int:
    if found is None or found.heap is None:
        return _heap_kb(plan, board) * KB
    return min(found.heap, board.heap_kb * KB) if board.heap_kb else found.heap


def _heap_kb(plan: Plan, board: Board) -> int:
    if board.heap_kb or board.python == CIRCUITPYTHON:
        return board.heap_kb or CIRCUITPYTHON_HEAP_KB
    chip = board.chip
    if chip.family == "rp2":  # A Pico W sets the radio's share aside whether it is used or not.
        return chip.heap_kb - (chip.radio_kb if board.wifi else 0)
    radio_kb = chip.radio_kb if _shares_with_wifi(plan, board) else 0
    return chip.heap_kb - radio_kb - _ESP32_DRIVER_KB * (len(plan.buses) - 1)


def _flash_kb(board: Board, found: Room | None) -> int:
    if found:
        return max(0, found.flash // KB - _SPARE_FLASH_KB)
    if board.chip.name == "rp2350":
        return _RP2350_FLASH_KB
    small = board.chip.family == "rp2" and (board.wifi or board.python == CIRCUITPYTHON)
    return _SMALL_FLASH_KB if small else _FLASH_KB[board.chip.family]


def _check_flash(name: str, files: Files, room_kb: int, block: int) -> None:
    used_kb = sum(-(-len(data) // block) for data in files.values()) * block // KB
    if used_kb > room_kb:
        bench_kb = sum(len(files[path]) for path in files if path.startswith(DIRECTORY)) // KB
        raise UsageError(
            f"the files take {used_kb} KB of flash, {bench_kb} of it for the bench, and "
            f"{name} has {room_kb} KB; use smaller maps, or fewer names in them"
        )
