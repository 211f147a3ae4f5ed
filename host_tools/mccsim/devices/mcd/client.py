"""The Danfoss starters."""

from mccfw.devices.mcd.starter import STATE_CODES, TRIP_CODES
from mccsim.protocols.line import Line
from mccsim.protocols.mcd.codes import COMMANDS, READINGS
from mccsim.protocols.mcd.master import McdMaster
from mccsim.protocols.modbus.master import ModbusMaster

STATES = {code: name for name, code in STATE_CODES.items()}
TRIPS = {code: name for name, code in TRIP_CODES.items()}

_COMMAND = 40002
_FIRST_READING = 40003
_PARAMETER_0 = 40008


class McdStarter:
    """An MCD3000, or a Remote Operator. For the second on Modbus, give `protocol="modbus"`."""

    __slots__ = ("master",)

    def __init__(self, line: Line, address: int = 1, protocol: str = "mcd") -> None:
        if protocol not in ("mcd", "modbus"):
            raise ValueError(f"protocol is mcd or modbus, not '{protocol}'")
        self.master = (McdMaster if protocol == "mcd" else ModbusMaster)(line, address)

    def start(self) -> None:
        """Start the motor."""
        self._command("start")

    def stop(self) -> None:
        """Stop the motor, softly if the starter is set to."""
        self._command("stop")

    def reset(self) -> None:
        """Reset a trip."""
        self._command("reset")

    def coast(self) -> None:
        """Let the motor coast to rest."""
        self._command("coast")

    @property
    def state(self) -> str:
        """One of ready, starting, running, stopping, restart_delay and tripped."""
        code = self._read("status") & 0xF
        return STATES.get(code, f"state {code}")

    @property
    def trip_code(self) -> int:
        """The cause of the trip, as on the wire. 255 means none."""
        return self._read("trip_code")

    @property
    def trip(self) -> str:
        """The cause of the trip, or none."""
        code = self.trip_code
        return TRIPS.get(code, f"trip {code}")

    @property
    def current(self) -> int:
        """The motor's current, A."""
        return self._read("current")

    @property
    def thermal(self) -> int:
        """The motor's thermal image, %."""
        return self._read("thermal")

    def parameter(self, number: int) -> int:
        """Read Par. `number`."""
        if isinstance(self.master, McdMaster):
            return self.master.read_parameter(number)
        return self.master.read(_PARAMETER_0 + number)[0]

    def set_parameter(self, number: int, value: int) -> None:
        """Write Par. `number`. Raises RefusedError if the starter does not take the value."""
        if isinstance(self.master, McdMaster):
            self.master.write_parameter(number, value)
        else:
            self.master.write(_PARAMETER_0 + number, value)

    def _command(self, name: str) -> None:
        if isinstance(self.master, McdMaster):
            self.master.command(COMMANDS[name])
        else:
            self.master.write(_COMMAND, list(COMMANDS).index(name) + 1)

    def _read(self, name: str) -> int:
        if isinstance(self.master, McdMaster):
            return self.master.read(READINGS[name])
        return self.master.read(_FIRST_READING + list(READINGS).index(name))[0]
