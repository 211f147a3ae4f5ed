"""A soft starter's bad day, told in the terminal. All that it prints was read from the bus."""

import time

from mccsim.demo.app import Demo
from mccsim.errors import MccsimError
from mccsim.harness.plant import Plant

_PUMP = "0:duty-pump"  # of the built-in plant
_MOST_LINES = 100
_PAUSE_SECONDS = 0.2


class Story:
    """What `mccsim demo --story` tells: a start, a trip and a reset."""

    def __init__(self, demo: Demo) -> None:
        self._watch = demo.watch
        self._pump = demo.watch.find(_PUMP).cubicle
        self._master = demo.masters[self._pump.unit.bus]

    def tell(self) -> None:
        plant = Plant(self._watch.controller(), self._pump.name)
        usual_load = plant["load"]
        _say(f"The master reads {self._pump.name}, a soft starter.")
        self._report()
        _say("It sends Start. The current is held down until the motor is up to speed.")
        with self._master.client(self._pump) as starter:
            starter.start()
        self._follow(until="running", jump=0.75)
        _say("The load rises to twice the motor's rating. Each line is 20 s of plant time later.")
        plant["load"] = 2
        self._follow(until="tripped", jump=20)
        _say("The load is cleared, and it sends Reset. The motor must cool; each line is 90 s.")
        plant["load"] = usual_load
        with self._master.client(self._pump) as starter:
            starter.reset()
        self._follow(until="ready", jump=90)

    def _follow(self, until: str, jump: float) -> None:
        for _ in range(_MOST_LINES):
            time.sleep(_PAUSE_SECONDS)
            if self._report() == until:
                return
            self._watch.controller().request("advance", seconds=jump)
        raise MccsimError(f"{self._pump.name} never became {until}")

    def _report(self) -> str:
        with self._master.client(self._pump) as starter:
            state, current, thermal = starter.state, starter.current, starter.thermal
            cause = f"   {starter.trip}" if state == "tripped" else ""
        _say(f"    {state:14}{current:4} A   thermal {thermal:3} %{cause}".replace("_", " "))
        return state


def _say(line: str) -> None:
    print(line, flush=True)
