"""What a Danfoss starter's own values mean in a trace."""

from mccsim.devices.mcd.client import STATES, TRIPS
from mccsim.protocols.mcd.codes import COMMANDS, READINGS
from mccsim.protocols.mcd.decoder import McdWords
from mccsim.protocols.modbus.names import NamedValue, Names

_STATE_BITS = 0x0F  # of the status


class StarterWords(McdWords):
    """A starter's states and trips, on the MCD protocol."""

    def word(self, code: str, value: int) -> str | None:
        if code == READINGS["status"]:
            return STATES.get(value & _STATE_BITS)
        return TRIPS.get(value) if code == READINGS["trip_code"] else None


class RemoteOperatorNames(Names):
    """The Remote Operator's command register, on Modbus."""

    def commands(self, written: NamedValue) -> list[str] | None:
        value = written.value
        if written.name != "command" or not isinstance(value, int):
            return None
        return list(COMMANDS)[value - 1 : value] or [f"command {value}"]
