"""How a soft starter limits the current in a start, and lowers the voltage in a stop."""

from mccfw.compat import const

CURRENT_LIMIT = 350.0  # % of full-load current, by default
STOP_TIME = 3.0  # s, by default
RAMP_STEP_MS = const(100)  # how long a ramp's voltage or current is taken as constant

_END_VOLTAGE = 0.3  # of the mains voltage


def stop_voltage(ms: float, stop_time: float) -> float:
    """The fraction of the mains voltage, `ms` into a soft stop that lasts `stop_time` seconds."""
    return 1 - (1 - _END_VOLTAGE) * ms / (1000 * stop_time) if ms > 0 else 1.0
