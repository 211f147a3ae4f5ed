"""The faults that the page offers, each with the value that it is given, if it needs one."""

from mccfw.runtime.faults import fault

PLANT_FAULTS: dict[str, float | None] = {
    "overload": None,
    "stall": None,
    "undercurrent": None,
    "phase_loss": None,
    "imbalance": 45,
    "earth_fault": 30,
    "thermistor": None,
    "supply_loss": None,
}
BUS_FAULTS: dict[str, float | None] = {
    **dict.fromkeys(kind for kind in fault.ON_REPLIES + fault.ON_REQUESTS if kind != fault.REBOOT),
    fault.DELAY: 200,  # short enough for a master to wait, so that the histogram shows it
}
