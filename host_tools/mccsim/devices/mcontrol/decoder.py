"""What the MControl's process images mean in a trace."""

from mccfw.devices.mcontrol import controller, monitoring
from mccsim.devices.mcontrol.client import readings, state_of
from mccsim.protocols.profibus.images import DpImages, rising_edges
from mccsim.system.text import show

_COMMANDS = {
    "auto": controller.AUTO,
    "reset": controller.RESET,
    "stop": controller.STOP,
    "start_cw": controller.START_CW,
    "start_ccw": controller.START_CCW,
}
# Of monitoring format 0's first two bytes, from the highest bit.
_FLAGS = (
    "warning", "fault", "auto", "locked_out", "overload_warning", "runs", "off", "runs_reverse",
    "failsafe", "ready", "test", "can_reset", "gpi4", "gpi3", "gpi2", "gpi1",
)  # fmt: skip
_UNITS = {"current_l1": "A", "current_l2": "A", "current_l3": "A", "thermal": "%"}


class MControlImages(DpImages):
    """The command byte, and monitoring formats 0 and 2."""

    def commands(self, before: bytes, outputs: bytes) -> list[str]:
        return rising_edges(_COMMANDS, before[0], outputs[0]) if outputs else []

    def inputs(self, data: bytes) -> str:
        if len(data) == monitoring.SHORT:
            bits = f"{int.from_bytes(data[:2]):016b}"
            flags = [name for name, bit in zip(_FLAGS, bits, strict=True) if bit == "1"]
            return " ".join([*flags, f"current={int.from_bytes(data[2:])} %"])
        if len(data) == monitoring.FULL:
            found = readings(data)
            words = [f"{name}={show(found[name])} {unit}" for name, unit in _UNITS.items()]
            words += [name for name, at in monitoring.EVENTS.items() if data[at]]
            return ", ".join([state_of(data), *words])
        return super().inputs(data)
