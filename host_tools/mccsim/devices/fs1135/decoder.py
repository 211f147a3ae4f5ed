"""What the FS-1135's process images mean in a trace."""

from mccfw.devices.fs1135.control_module import COMMAND_BIT
from mccfw.devices.fs1135.gateway import CONTROL_INPUTS, CONTROL_OUTPUTS
from mccfw.devices.fs1135.scanner import BLOCK
from mccsim.devices.fs1135.client import COMMANDS, block_of, online_addresses
from mccsim.devices.mcd.client import STATES
from mccsim.protocols.profibus.images import DpImages

_COMMAND_NAMES = {code: name for name, code in COMMANDS.items()}


class GatewayImages(DpImages):
    """The control module's handshake, and a block for each starter that is online."""

    def commands(self, before: bytes, outputs: bytes) -> list[str]:
        if len(outputs) != CONTROL_OUTPUTS or not (before[0] ^ outputs[0]) & COMMAND_BIT:
            return []
        _, code, address = outputs
        name = _COMMAND_NAMES.get(code, f"command {code:02X}h")
        return [name if name == "read_revision" else f"motor{address}.{name}"]

    def inputs(self, data: bytes) -> str:
        if len(data) < CONTROL_INPUTS:
            return super().inputs(data)
        words = [f"handshake={data[0]}", f"result={data[1]}"]
        for address in online_addresses(data):
            if CONTROL_INPUTS + BLOCK * address <= len(data):
                status, _, current, thermal = block_of(data, address)
                words.append(f"motor{address} {STATES.get(status & 0xF)} {current} A {thermal} %")
        return ", ".join(words)
