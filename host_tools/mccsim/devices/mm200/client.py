"""The GE MM200 relay."""

from mccfw.devices.mm200 import modbus
from mccsim.devices.mm200 import registers as mm200
from mccsim.errors import nearest
from mccsim.maps.points import Reading
from mccsim.protocols.line import Line
from mccsim.protocols.modbus.client import MapDevice

_OPERATIONS = (
    "reset", "lockout_reset", "stop", "start_a", "start_b", "clear_last_trip", "clear_counters",
    "reset_motor_information", "auto_mode", "manual_mode", "manual_inhibit", "manual_restore",
)  # fmt: skip
OPERATIONS: dict[str, int] = {name: getattr(modbus, name.upper()) for name in _OPERATIONS}

FIELDBUS_OPERATIONS = [
    name for code in modbus.FIELDBUS_COMMANDS for name in OPERATIONS if OPERATIONS[name] == code
]
AVAILABLE = 0x80  # of Motor Status
# By the bit of Extended Status.
_STATES = {0: "tripped", 1: "tripped", 6: "starting", 4: "running", 5: "waiting"}


def motor_state(extended_status: int, available: bool) -> str:
    """The motor's state in a word, from the relay's Extended Status."""
    at_rest = "ready" if available else "unavailable"
    return next((state for bit, state in _STATES.items() if extended_status >> bit & 1), at_rest)


class RelayClient:
    """What the relay is on any of its ports. Its actual values are attributes."""

    __slots__ = ()

    def operate(self, name: str) -> None:
        """Give one of the relay's operations, such as start_b or lockout_reset."""
        raise NotImplementedError

    @property
    def state(self) -> str:
        """A word such as ready, running or tripped."""
        raise NotImplementedError

    def __getattr__(self, name: str) -> Reading:
        raise NotImplementedError

    def start(self) -> None:
        """Start the motor with contactor A."""
        self.operate("start_a")

    def stop(self) -> None:
        """Stop the motor."""
        self.operate("stop")

    def reset(self) -> None:
        """Reset a trip."""
        self.operate("reset")

    @property
    def trip(self) -> str:
        """The cause of the trip, or none."""
        return str(self.last_trip).removesuffix("_trip") if self.state == "tripped" else "none"

    @property
    def current(self) -> float:
        """The mean of the three phases' currents, A."""
        return float(str(self.average_current))

    @property
    def thermal(self) -> int:
        """The thermal capacity used, %."""
        return int(str(self.thermal_capacity_used))


class Mm200(MapDevice, RelayClient):
    """A client of a GE MM200 relay on Modbus.

    Every register is there by its name too, such as `relay.motor_fla`.
    """

    def __init__(self, line: Line, address: int = 254) -> None:
        super().__init__(line, address, [register.point for register in mm200.registers().values()])

    def operate(self, name: str) -> None:
        if name not in OPERATIONS:
            raise ValueError(f"no operation is called '{name}'; {nearest(name, OPERATIONS)}")
        self.master.write_at("coil", OPERATIONS[name], 1)

    @property
    def state(self) -> str:
        # From Extended Status to Drive Status, in one read so that they agree.
        status, *_, drive = self.master.read_at("input", self.points["extended_status"].address, 5)
        return motor_state(status, bool(drive))
