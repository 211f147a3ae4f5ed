"""What each of the page's controls does to the bench."""

import threading
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import Any

from mccsim.config.local_control import BUS
from mccsim.demo.bench_state import RATES, BenchState
from mccsim.demo.faults import BUS_FAULTS, PLANT_FAULTS
from mccsim.demo.lineup import Cubicle
from mccsim.demo.master import Master
from mccsim.errors import UsageError
from mccsim.harness.plant import Plant

Order = Mapping[str, Any]

COMMANDS = ("start", "stop", "reset")
SETTINGS = ("load", "start_mode", "thermal")


class Commands:
    """Carries out the orders that the page posts."""

    def __init__(self, watch: BenchState, masters: Mapping[str, Master]) -> None:
        """`masters` are by bus. An attached bench has none."""
        self._watch = watch
        self.masters = masters
        self._at_the_cubicle = threading.Lock()
        self._actions: dict[str, Callable[[Order], None]] = {
            "command": self._command,
            "set": self._set,
            "fault": self._fault,
            "power": self._power,
            "rate": self._rate,
            "scenario": self._scenario,
            "master": self._master,
        }

    def carry_out(self, order: Order) -> None:
        self._actions[_choice(order, "action", tuple(self._actions))](order)

    def master_of(self, bus: str) -> Master | None:
        master = self.masters.get(bus)
        return master if master and master.is_on else None

    def _command(self, order: Order) -> None:
        cubicle, command = self._motor(order), _choice(order, "value", COMMANDS)
        if master := self.master_of(cubicle.unit.bus):
            with master.client(cubicle) as client:
                if not hasattr(type(client), command):
                    raise UsageError(
                        f"the built-in master has no {command} command for {cubicle.name}; "
                        "write its command register from a master of your own"
                    )
                try:
                    getattr(client, command)()
                except ValueError as error:  # a data map without commands
                    raise UsageError(f"{cubicle.name}: {error}") from None
        else:
            with self._at_the_cubicle:
                self._press(cubicle, command)

    def _press(self, cubicle: Cubicle, command: str) -> None:
        """As an electrician would: take local control, press the button, and hand it back."""
        local = cubicle.local_control
        if local is None:
            raise UsageError(f"{cubicle.name} has no known buttons; {command} it from a master")
        plant, selector = self._plant(cubicle), local.selector
        control = self._watch.reader().values(cubicle.unit, [local.control], cubicle.number)
        with ExitStack() as afterwards:
            for setting in local.enabled_by:
                afterwards.callback(plant.__setitem__, setting, plant[setting])
                plant[setting] = "on"
            if cubicle.holder(control) == BUS:
                plant[selector.signal] = selector.local
                afterwards.callback(plant.__setitem__, selector.signal, selector.bus)
            for button in local.buttons:
                plant[button] = local.start if command == "start" else command

    def _set(self, order: Order) -> None:
        cubicle = self._motor(order)
        signal = cubicle.signal(_choice(order, "signal", SETTINGS))
        self._ask("set", cubicle, signal=signal, value=order.get("value"))

    def _fault(self, order: Order) -> None:
        cubicle, faults = self._cubicle(order), PLANT_FAULTS | BUS_FAULTS
        kind = _choice(order, "kind", tuple(faults))
        name = kind if kind in BUS_FAULTS else cubicle.signal(kind)
        if _is_on(order):
            value = {} if faults[kind] is None else {"value": faults[kind]}
            self._ask("fault", cubicle, kind=name, **value)
            return
        self._ask("fault", cubicle, kind="clear", value=name)
        if kind in PLANT_FAULTS:  # it may have been set, by `ctl` or the bench, and not imposed
            self._ask("set", cubicle, signal=name, value=0)

    def _power(self, order: Order) -> None:
        self._ask("power", self._cubicle(order), value="on" if _is_on(order) else "off")

    def _rate(self, order: Order) -> None:
        self._watch.check_reach()
        self._watch.rate = _choice(order, "value", RATES)

    def _scenario(self, order: Order) -> None:
        action = "start" if _is_on(order) else "stop"
        self._watch.controller().request("scenario", name=order.get("name"), value=action)

    def _master(self, order: Order) -> None:
        for master in self.masters.values():
            master.switch(_is_on(order))

    def _ask(self, op: str, cubicle: Cubicle, **fields: object) -> None:
        self._watch.controller().request(op, unit=cubicle.unit.name, **fields)

    def _cubicle(self, order: Order) -> Cubicle:
        return self._watch.find(order.get("cubicle")).cubicle

    def _motor(self, order: Order) -> Cubicle:
        cubicle = self._cubicle(order)
        if not cubicle.has_motor:
            raise UsageError(f"{cubicle.name} has no motor; choose another cubicle")
        return cubicle

    def _plant(self, cubicle: Cubicle) -> Plant:
        return Plant(self._watch.controller(), cubicle.unit.name, cubicle.signal(""))


def _choice(order: Order, field: str, choices: tuple[Any, ...]) -> Any:  # noqa: ANN401
    if order.get(field) not in choices:
        raise UsageError(f"{field} is one of {', '.join(map(str, choices))}")
    return choices[choices.index(order[field])]


def _is_on(order: Order) -> bool:
    return _choice(order, "on", (True, False))
