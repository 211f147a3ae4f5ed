"""Real sockets and the pretend console, in virtual time."""

import time

import console
import uselect
import world
from uselect import POLLIN, POLLOUT  # noqa: F401

SHORTEST_TURN_US = 100


class poll:  # noqa: N801
    def __init__(self):
        self._real = uselect.poll()
        self._watches_console = False
        self.unregister = self._real.unregister

    def register(self, stream, events):
        if stream is console.stream:
            self._watches_console = True
        else:
            self._real.register(stream, events)

    def poll(self, ms):
        """It sleeps from tick to tick of FreeRTOS, and handlers run meanwhile."""
        began = time.ticks_ms()
        if self._watches_console and console.ring:
            world.idle(console.READ_US)
            return self._ready()
        world.consult()
        world.idle(SHORTEST_TURN_US, is_work=True)
        while not self._ready() and time.ticks_diff(time.ticks_ms(), began) < ms:
            tick = world.now + world.until_tick()
            while world.now < tick:
                world.consult()
                world.idle(min(tick, world.horizon) - world.now)
        return self._ready()

    ipoll = poll

    def _ready(self):
        typed = self._watches_console and console.ring
        return self._real.poll(0) + ([(console.stream, POLLIN)] if typed else [])
