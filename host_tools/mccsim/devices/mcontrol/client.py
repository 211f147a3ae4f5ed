"""The ABB MControl."""

import struct

from mccfw.devices.mcontrol import controller as c
from mccfw.devices.mcontrol import device, monitoring
from mccfw.devices.mcontrol.module import TRIP_ACKNOWLEDGED, TRIP_NEW
from mccsim.errors import nearest
from mccsim.protocols.line import Line
from mccsim.protocols.profibus.client import DpClient

# In tenths on the wire.
_TENTHS = ("apparent_power", "active_power", "reactive_power", "energy", "version")
_STOPPED, _RUNS, _READY, _FAILSAFE = (1 << bit for bit in (0, 1, 7, 12))
_CONTACTORS = 0b11100
_TRIPPED = TRIP_NEW | TRIP_ACKNOWLEDGED


def readings(inputs: bytes) -> dict[str, float | None]:
    """Monitoring format 2's numbers. Those that its quality codes call invalid are None."""
    invalid, found = int.from_bytes(inputs[:8]), {}
    for name, (offset, code, quality) in monitoring.FIELDS.items():
        (value,) = struct.unpack_from(">" + code, inputs, offset)
        valid = quality is None or not invalid >> quality & 1
        found[name] = (value / 10 if name in _TENTHS else value) if valid else None
    return found


def state_of(inputs: bytes) -> str:
    """The bus does not tell starting from running."""
    status = int.from_bytes(inputs[8:12])
    if status >> 8 & _TRIPPED:
        return "tripped"
    if status & _RUNS or (status & _CONTACTORS and not status & _STOPPED):
        return "running"
    return "ready" if status & _READY else "unavailable"


class MControl(DpClient):
    """A client of an ABB MControl on PROFIBUS.

    It uses the profile of 244 bytes in and 13 out. Each of format 2's numbers is an attribute.

    With `failsafe`, it asks for the starter's failsafe action should it go away.
    """

    __slots__ = ("_failsafe",)

    def __init__(self, line: Line, address: int = 99, *, failsafe: bool = False) -> None:
        super().__init__(line, address, 13)
        self._failsafe = failsafe

    def connect(self, watchdog_ms: int = 0) -> None:
        super().connect(watchdog_ms)
        self.outputs[1] = device.ACTIVATE_FAILSAFE * self._failsafe

    def start(self) -> None:
        """Take auto mode, and start the motor clockwise."""
        self._send(0, c.AUTO, c.AUTO | c.START_CW)

    def start_reverse(self) -> None:
        """Take auto mode, and start the motor counter-clockwise."""
        self._send(0, c.AUTO, c.AUTO | c.START_CCW)

    def stop(self) -> None:
        """Take auto mode, and stop the motor."""
        self._send(0, c.AUTO | c.STOP)

    def reset(self) -> None:
        """Take auto mode, and reset a trip."""
        self._send(0, c.AUTO | c.RESET, c.AUTO)

    def release(self) -> None:
        """Give up auto mode, which the commands above take."""
        self._send(0, 0)

    @property
    def state(self) -> str:
        """One of ready, running, tripped and unavailable."""
        return state_of(self.exchange())

    @property
    def trip(self) -> str:
        """A start that takes too long is a stall, and a failsafe trip has no entry of its own."""
        inputs = self.exchange()
        causes = (name for name, at in monitoring.EVENTS.items() if inputs[at] & _TRIPPED)
        return next(causes, "failsafe" if state_of(inputs) == "tripped" else "none")

    @property
    def access(self) -> str:
        """Who has control access."""
        status = int.from_bytes(self.exchange()[8:12])
        return next((name for name, bit in monitoring.OWNER_BITS.items() if status >> bit & 1), "")

    @property
    def failsafe_active(self) -> bool:
        """Whether the starter has taken its failsafe action."""
        return bool(int.from_bytes(self.exchange()[8:12]) & _FAILSAFE)

    @property
    def current(self) -> float:
        """The mean of the three phases' currents, A."""
        found = readings(self.exchange())
        return round(sum(found[f"current_l{line}"] or 0 for line in (1, 2, 3)) / 3, 2)

    def __getattr__(self, name: str) -> float | None:
        if name not in monitoring.FIELDS:
            raise AttributeError(f"an MControl has no '{name}'; {nearest(name, monitoring.FIELDS)}")
        return readings(self.exchange())[name]

    def _description(self) -> tuple[int, bytes, bytes]:
        return device.IDENT, device.PROFILES[-1], b""
