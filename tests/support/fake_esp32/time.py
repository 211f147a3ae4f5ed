import world

PERIOD = 1 << 30


def ticks_ms():
    return world.now // 1000 % PERIOD if world.clock_runs else 0


def ticks_us():
    world.stall(1)  # no chip reads the same microsecond twice from Python
    return world.now % PERIOD if world.clock_runs else 0


def ticks_diff(later, earlier):
    return (later - earlier + PERIOD // 2) % PERIOD - PERIOD // 2


def sleep_us(us):
    world.idle(us)
    if not world.clock_runs:  # it waits for the clock
        world.halt()
