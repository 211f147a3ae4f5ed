"""What a board does when it cannot serve. Its drivers are off by then."""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.ports import elapsed
from mccfw.ports.board import STOPPED_CLOCK
from mccfw.runtime.board import RESTARTS, STATE
from mccfw.runtime.control import ControlChannel

if TYPE_CHECKING:
    from mccfw.ports.board import Board

_KEPT = const(4)
_LONGEST = const(160)
_BEAT_MS = const(150)
_FLASHES = (1, 0, 1, 0, 1, 0, 0, 0, 0, 0, 0, 0)
# By the numbers of the main loop's tasks.
_TASKS = ("", "serving a bus", "stepping the plant", "saving settings", "answering the console")


def record_hang(board: "Board", task: int) -> None:
    """Store why the board has restarted, given the task in which it hung."""
    if task == STOPPED_CLOCK:
        _record(board, "a bus could not answer, because the chip's clock had stopped")
        return
    where = f" while {_TASKS[task]}" if 0 < task < len(_TASKS) else ""
    _record(board, "the watchdog found the main loop hung" + where)


def explain(board: "Board", problem: str) -> None:
    """Report, until Ctrl-C, why the bench cannot be built. A restart would not help."""
    if problem.startswith("MemoryError"):
        problem = "MemoryError: the bench does not fit in the heap; flash a smaller one"
    while True:
        _signal(board, problem, "the board cannot start")


def restart(board: "Board", problem: str) -> None:
    """Store and report a failure of the running firmware, and restart the board."""
    _record(board, problem)
    _signal(board, problem, "the firmware has failed, and will restart")
    board.restart()


def _signal(board: "Board", problem: str, outcome: str) -> None:
    """Flash three times, and answer any request with the problem."""

    def refuse(_request: dict) -> None:
        raise ValueError(f"{outcome}: {problem}")

    board.announce("failed", message=problem)
    control, typed = ControlChannel(lambda _request: refuse, board.write_console), b""
    began, beat = board.ticks_ms(), 0
    while beat < len(_FLASHES) or typed:
        board.light(beat < len(_FLASHES) and bool(_FLASHES[beat]))
        board.wait(_BEAT_MS)
        typed = board.read_console()
        control.feed(typed)
        beat = elapsed(board.ticks_ms(), began) // _BEAT_MS


def _record(board: "Board", reason: str) -> None:
    """A repeat is not written, so a board that keeps failing spares its flash."""
    line = reason[:_LONGEST].replace("\n", " ").encode() + b"\n"
    try:
        folder = board.open_folder(STATE)
        lines = folder.read(RESTARTS) if folder.size(RESTARTS) else []
        if lines[-1:] != [line]:
            folder.write(RESTARTS, lines[1 - _KEPT :] + [line])
    except (OSError, MemoryError):
        board.warn("the reason for a restart could not be stored: " + reason)
