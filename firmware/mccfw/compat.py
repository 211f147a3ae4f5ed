"""The few names that differ between a board and a host."""

import sys

TYPE_CHECKING = False

# A board finds a built-in only after it has searched a module's globals, which takes ten times
# as long as a hit. So what runs often imports these.
len, max, min = len, max, min


def const(value: int) -> int:
    """Mark a constant, as MicroPython's `const` does.

    MicroPython's compiler folds calls to this name, so only CPython ever runs it.
    """
    return value


class SoftInterrupts:
    """Whether the main loop is holding soft interrupts back.

    Switching interrupts off does not stop a soft one that is pending, so handlers look here.
    """

    held = False


def _hold() -> int:
    before = SoftInterrupts.held
    SoftInterrupts.held = True
    return before


def _release(before: int) -> None:
    SoftInterrupts.held = bool(before)


if TYPE_CHECKING or sys.platform != "rp2":
    disable_irq, enable_irq = _hold, _release
else:
    import machine

    disable_irq, enable_irq = machine.disable_irq, machine.enable_irq
