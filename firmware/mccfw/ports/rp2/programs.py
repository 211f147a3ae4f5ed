# The assembler supplies the instructions' names while it runs these functions.
# pyright: reportUndefinedVariable=false, reportUnusedExpression=false, reportCallIssue=false
# ruff: noqa: F821
"""The two PIO programs, and the arithmetic that turns a line's timing into their loop counts.

Every port runs the same 31 instructions, on state machines 2n (receiver) and 2n + 1
(transmitter) of PIO 0. The receiver raises a flag when the line has been quiet for t3.5 and
lowers it at any start bit. The transmitter waits for that flag, so the moment of a reply does
not depend on when the CPU finished building it.
"""

import rp2

from mccfw.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from mccfw.line import Line

RX_CYCLES_PER_BIT = const(32)
TX_CYCLES_PER_BIT = const(16)

TX_SENDING = const(5)  # the first of the transmitter's instructions that enables the driver

HEADER_DELAY_SHIFT = const(9)
QUIET_FLAG = const(5)  # the first port's

# From the beginning of the stop bit to each event, apart from the counted loops.
_RX_CYCLES_TO_PAUSE = const(21)
_RX_CYCLES_TO_QUIET = const(28)
_RX_BLIND_CYCLES = const(4)  # between the last look at the pin and the pause's interrupt

# Outside strict mode the CPU is woken before t1.5, which leaves it longer to build the reply.
# The floor keeps a master that dawdles between characters from causing an interrupt for each.
_SHORTEST_PAUSE_US = const(150)


@rp2.asm_pio(in_shiftdir=rp2.PIO.SHIFT_RIGHT, out_shiftdir=rp2.PIO.SHIFT_RIGHT, autopush=True)
def receiver() -> None:
    """The PIO program that receives.

    Pushes each character with its parity and stop bits, and a marker at each silence.

    Y holds `receiver_counts`.
    """
    wrap_target()
    wait(0, pin, 0).delay(1)
    label("start_bit")
    irq(clear, rel(5))
    mov(osr, y)
    out(x, 4).delay(9)
    jmp(pin, "silence").delay(31)  # high again by mid-bit: only a spike
    label("bit")
    in_(pins, 1).delay(30)
    jmp(x_dec, "bit")
    in_(pins, 1)  # the stop bit
    wait(1, pin, 0)  # sit out a break
    label("silence")
    out(x, 14)
    label("look")
    jmp(pin, "idle")
    jmp("start_bit")
    label("paused")
    in_(x, 12)  # X is all ones after its loop: the pause marker
    irq(rel(0))  # wake the CPU
    jmp("silence")
    label("idle")
    jmp(x_dec, "look")
    jmp(not_osre, "paused")  # a count is left, so this was the first silence
    in_(x, 32)  # the quiet marker
    irq(rel(5))  # let the transmitter go
    wrap()


@rp2.asm_pio(
    out_init=rp2.PIO.OUT_HIGH, sideset_init=rp2.PIO.OUT_LOW, out_shiftdir=rp2.PIO.SHIFT_RIGHT
)
def transmitter() -> None:
    """The PIO program that transmits.

    Takes a header (characters less one, then `transmitter_delay`) and the characters.

    The side-set pin enables the driver. The pull threshold sets a character's length.
    """
    pull().side(0)
    out(y, 9).side(0)
    out(x, 23).side(0)
    wait(1, irq, rel(4)).side(0)
    label("delay")
    jmp(x_dec, "delay").side(0)
    label("character")
    pull().side(1).delay(3)  # the driver's settling time, or the end of a stop bit
    mov(pins, null).side(1).delay(15)
    label("bit")
    out(pins, 1).side(1).delay(14)
    jmp(not_osre, "bit").side(1)
    mov(pins, invert(null)).side(1).delay(10)
    jmp(y_dec, "character").side(1)
    irq(rel(4)).side(1).delay(5)  # waiting took the flag; put it back, and finish the stop bit


def data_and_parity_bits(line: "Line") -> int:
    """How many bits a character has between its start bit and its stop bits."""
    return line.character_bits - 1 - line.stop_bits


def receiver_counts(line: "Line") -> int:
    """The word that tells the receiver's program a character's bits and the silences to time."""
    pause_us = line.t15_us()
    if not line.strict:
        pause_us = min(pause_us, max(line.characters_us(0.5), _SHORTEST_PAUSE_US))
    stop = RX_CYCLES_PER_BIT * line.stop_bits
    pause = _cycles(line, pause_us, RX_CYCLES_PER_BIT) + _RX_BLIND_CYCLES
    first = (stop + pause - _RX_CYCLES_TO_PAUSE + 1) // 2
    second = (stop + _quiet_cycles(line) - _RX_CYCLES_TO_QUIET + 1) // 2 - first
    return second << 18 | first << 4 | data_and_parity_bits(line) - 1


def transmitter_delay(line: "Line") -> int:
    """What remains of the turnaround when the receiver raises its flag."""
    turnaround = _cycles(line, line.turnaround_us(), TX_CYCLES_PER_BIT)
    turnaround += turnaround // 2000  # the clock divider is rounded down, by up to this much
    return turnaround - _quiet_cycles(line) * TX_CYCLES_PER_BIT // RX_CYCLES_PER_BIT - 1


def _quiet_cycles(line: "Line") -> int:
    """Half a bit short of t3.5, so that a frame which follows at exactly t3.5 counts as new."""
    return _cycles(line, line.t35_us(), RX_CYCLES_PER_BIT) - RX_CYCLES_PER_BIT // 2


def _cycles(line: "Line", us: int, per_bit: int) -> int:
    return -(-us * line.baud * per_bit // 1_000_000)
