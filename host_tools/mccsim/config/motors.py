"""The keys that set a gateway's motors: `load`, `motor5.load` and `motor1-8.load`."""

from collections import defaultdict
from itertools import groupby

from mccfw.devices.base import Model
from mccfw.devices.motor_group import split_motors
from mccsim.config.kind import Settings
from mccsim.config.options import Options
from mccsim.errors import nearest

# What `state` can read, for a motor that contactors switch.
CONTACTOR_STATES = ("ready", "waiting", "starting", "running", "tripped", "unavailable")


def motor_settings(options: Options, motors: int, model: type[Model], kind: str) -> Settings:
    """Each motor gets one value of a signal: that of the narrowest key that covers it."""
    signals = {name: signal for name, signal in model.SIGNALS.items() if signal.writable}
    given = [(range(motors), *item) for item in options.take_given(signals.items()).items()]
    for key in options.entry.values:
        try:
            indexes, name = split_motors(key, motors)
        except ValueError as error:
            raise options.entry.mistake(key, str(error)) from None
        if name != key and name not in signals:
            cure = nearest(name, signals, f"`mccsim devices {kind}` lists them")
            raise options.entry.mistake(key, f"a motor has no setting '{name}'; {cure}")
        if name != key:
            given.append((indexes, name, options.take(key, signals[name])))
    by_motor: dict[str, list[object]] = defaultdict(lambda: [None] * motors)
    for indexes, name, value in sorted(given, key=lambda each: -len(each[0])):
        by_motor[name][indexes.start : indexes.stop] = [value] * len(indexes)
    settings = {}
    for name, values in sorted(by_motor.items()):
        for value, run in groupby(enumerate(values, 1), key=lambda each: each[1]):
            numbers = [number for number, _ in run]
            if value is not None:
                settings[f"motor{numbers[0]}-{numbers[-1]}.{name}"] = value
    return settings


def motor_prefixes(count: int) -> list[str]:
    """How the signals of each of a gateway's motors begin: "motor1.", "motor2." and so on."""
    return [f"motor{number}." for number in range(1, count + 1)]
