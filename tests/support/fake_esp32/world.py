"""Virtual time for a pretend ESP32 under MicroPython's unix port, and the test's way into it.

When time reaches the horizon, the test is asked for a Python expression, and gets its value.
"""

import json
import sys

SCHEDULER_DEPTH = 8
TICK_US = 10_000  # FreeRTOS's
HANDLER_US = 10  # so that time passes even while a handler schedules itself again and again

release, chip = (0, 0, 0), ""
clock_runs = True
stack = 2000  # bytes in use. The true figure here would count 64-bit frames, and those of the fake.
now = horizon = 0  # in microseconds
pending = []  # soft interrupts
log = []
names = {}  # for the test's expressions

_events = []
_slots = []  # MicroPython does not clear a slot of its queue, which keeps that handler alive
_test = open(int(sys.argv[1]), "r+b")  # noqa: SIM115
_answer = None
_in_handler = False


def at(time, action):
    low, high = 0, len(_events)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if _events[middle][0] <= time else (low, middle)
    _events.insert(low, (time, action))


def note(*what):
    log.append((now,) + what)  # noqa: RUF005 (MicroPython cannot unpack here)


def schedule(handler, source):
    """Returns whether there was room."""
    if len(pending) == SCHEDULER_DEPTH:
        return False
    pending.append((handler, source))
    _slots[:] = _slots[1 - SCHEDULER_DEPTH :] + pending[-1:]
    return True


def until_tick():
    return TICK_US - now % TICK_US


def stall(us):
    """Time passes in C, as in a collection: the hardware goes on, and no handler runs."""
    global now
    until = now + us
    while _events and _events[0][0] <= until:
        time, action = _events.pop(0)
        now = max(now, time)
        action()
    now = until


def idle(us, is_work=False):
    """Time passes in Python, where handlers run, though never inside one another.

    A wait ends by the clock. Work is put off for as long as each handler takes.
    """
    global _in_handler
    until = now + us
    while now < until:
        if _in_handler or not pending:
            stall(max(0, min(until, _events[0][0] if _events else until) - now))
        if pending and not _in_handler:
            handler, source = pending.pop(0)
            _in_handler, began = True, now
            try:
                handler(source)
            except BaseException as error:
                note("swallowed", repr(error))
            _in_handler = False
            until += now - began if is_work else 0
            stall(HANDLER_US)


def halt():
    """The firmware runs no further, but the test is still answered."""
    while True:
        consult()
        stall(horizon - now)


def run_until(time):
    global horizon
    horizon = time


def consult():
    global _answer
    while now >= horizon:
        _test.write(json.dumps([_answer, now, log]) + "\n")
        log.clear()
        line = _test.readline()
        if not line:
            sys.exit()
        _answer = eval(line.decode(), names)
