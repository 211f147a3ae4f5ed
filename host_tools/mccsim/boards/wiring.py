"""What is on each of a board's pins, in words."""

from collections.abc import Iterator

from mccsim.boards.can import LEGS
from mccsim.boards.model import Board


def connections(board: Board) -> Iterator[tuple[str, str]]:
    """Each pin that the board uses, with what is wired to it."""
    for number, port in enumerate(board.ports, 1):
        yield board.label(port.tx), f"bus {number}: to the transceiver's DI"
        yield (
            board.label(port.rx),
            f"bus {number}: from its RO" + (", which echoes" if port.echo else ""),
        )
        if port.enable is not None:
            level = "low" if port.enable_low else "high"
            yield board.label(port.enable), f"bus {number}: to its DE and /RE; {level} sends"
    yield from accessories(board)
    yield from ((board.label(pin), "held high") for pin in board.hold_high)
    if board.led is not None:
        yield board.label(board.led), "status LED"


def accessories(board: Board) -> Iterator[tuple[str, str]]:
    """The pins of all but the RS485 ports, each with what is wired to it."""
    for key, leg in LEGS.items() if board.can else ():
        yield board.label(getattr(board.can, key)), f"CAN: the MCP2515's {leg}"
    if board.trip_button is not None:
        yield board.label(board.trip_button), "trip button, to ground"
    if board.load_knob is not None:
        yield board.label(board.load_knob), "load knob: wiper of 10 kΩ from 3.3 V to ground"
    for bit, pin in enumerate(board.address_switches):
        yield board.label(pin), f"address switch for {1 << bit}, to ground"
