"""power_on.py FD SETTINGS, in the folder of a build. SETTINGS is a JSON object."""

import builtins
import gc
import json
import select
import sys

import console
import esp32
import machine
import micropython
import network
import world


class Changed:
    """A built-in module or object, some of whose names are the pretend chip's."""

    def __init__(self, original, **changes):
        self._original = original
        for name, value in changes.items():
            setattr(self, name, value)

    def __getattr__(self, name):
        return getattr(self._original, name)


def schedule(handler, argument):
    if not world.schedule(handler, argument):
        raise RuntimeError("schedule queue full")


settings = json.loads(sys.argv[2])
world.now, machine.cause = settings["uptime_us"], settings["reset_cause"]
world.release, world.chip = tuple(settings["release"]), settings["chip"]
machine.RTC.kept = settings["rtc_memory"].encode()
esp32.blocks = settings["idf_blocks"]
world.names.update(console=console, machine=machine, network=network, world=world, sys=sys)
world.names.update(esp32=esp32)

name = f"Generic module with {world.chip}"
implementation = Changed(sys.implementation, version=world.release, _machine=name)
streams = {"stdin": console.stream, "stdout": console.stream}
sys.modules["sys"] = Changed(sys, implementation=implementation, **streams)
sys.modules["micropython"] = Changed(micropython, schedule=schedule, stack_use=lambda: world.stack)
sys.modules["gc"] = Changed(  # Only the radio makes it matter how the heap grows.
    gc,
    mem_alloc=lambda: esp32.used if esp32.radio_is_on else gc.mem_alloc(),
    mem_free=lambda: esp32.mem_free() if esp32.radio_is_on else gc.mem_free(),
)
builtins.print = console.print_line
try:
    import main  # noqa: F401
except KeyboardInterrupt:
    world.note("prompt")
while True:
    select.poll().poll(1000)
