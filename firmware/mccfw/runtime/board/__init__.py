"""Life on a board: it starts at power-up, watches itself, and says what has gone wrong."""

from mccfw.compat import TYPE_CHECKING
from mccfw.ports.board import DIRECTORY
from mccfw.runtime.board.status_led import StatusLed
from mccfw.runtime.loop import Loop

if TYPE_CHECKING:
    from mccfw.ports.board import Board
    from mccfw.runtime.board.inputs import Inputs

STATE = "state"
RESTARTS = "restarts.txt"
IMPORTS = DIRECTORY + "/imports.txt"


class BoardLoop(Loop):
    """The main loop on a board, with its watchdog, its status LED and its inputs."""

    _inputs: "Inputs | None" = None

    def __init__(self, board: "Board") -> None:
        self._board = board
        self._status_led = StatusLed(board.light)
        if board.board_config["inputs"]:
            from mccfw.runtime.board.inputs import Inputs

            self._inputs = Inputs(board, self._find)
            self.address_shift = self._inputs.address_shift()
        super().__init__(DIRECTORY, board)

    def between_turns(self) -> None:
        self._board.keep_alive()
        if self._status_led.service(self.bench) and self._inputs:
            self._inputs.service()

    def _build(self, stored: bool) -> None:
        self._board.set_watchdog(False)  # a large bench takes long
        super()._build(stored)

    def _start(self) -> None:
        self._board.set_watchdog(True)  # first, so that Ctrl-C never surfaces in a port's interrupt
        super()._start()


def run(board: "Board") -> None:
    """Serve until Ctrl-C, which leaves the drivers off and the watchdog harmless."""
    loop = None
    try:
        _import_modules(board)
        _review_restarts(board)
        loop = BoardLoop(board)
        try:  # This is `serve` without the call, which would put everything deeper on the stack.
            loop.start()
            while True:
                loop.turn()
                loop.between_turns()
        except EOFError:
            pass
        finally:
            loop.finish()
    except Exception as error:
        board.set_watchdog(False)
        had_served, loop = bool(loop and loop.has_served), None
        board.tidy_heap(building=True)
        from mccfw.runtime.board.failure import explain, restart

        (restart if had_served else explain)(board, board.describe(error))
    finally:
        board.light(False)
        board.set_watchdog(False)


def _import_modules(board: "Board") -> None:
    """From here, and in the host's order, no import nests deeply: the stack is short."""
    board.tidy_heap(building=True)
    with open(IMPORTS) as file:
        for line in file:
            board.collect_garbage()
            __import__(line.strip())


def _review_restarts(board: "Board") -> None:
    task = board.hung_at()
    if task is not None:
        from mccfw.runtime.board.failure import record_hang

        record_hang(board, task)
    folder = board.open_folder(STATE)
    if folder.size(RESTARTS):
        board.details["restarts"] = [line.decode().strip() for line in folder.read(RESTARTS)]
