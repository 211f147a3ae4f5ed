"""Which of a master's writes to the MNS gateway are commands, for a trace."""

from mccfw.devices.mns.switchgear import COMMAND_BITS, COMMAND_WORDS
from mccsim.devices.mns.data_map import CHANGE_OVER
from mccsim.protocols.modbus.names import NamedValue, Names


class GatewayNames(Names):
    """Names a motor's commands as in motor5.start_cw."""

    def commands(self, written: NamedValue) -> list[str] | None:
        prefix, dot, name = written.name.rpartition(".")
        value = written.value
        if not isinstance(value, int):
            return None
        if name == "command":
            words = [COMMAND_WORDS.get(value, f"command {value:04X}h")] if value else []
        elif name == "bit_commands":
            words = [word for bit, word in COMMAND_BITS if value >> bit & 1]
        elif name == CHANGE_OVER:
            words = [CHANGE_OVER] if value == 1 else []
        else:
            return None
        return [prefix + dot + word for word in words]
