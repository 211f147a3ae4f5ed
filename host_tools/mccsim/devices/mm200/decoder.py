"""What the MM200's own values mean in a trace, on each of its three ports."""

from mccfw.devices.mm200 import devicenet, profibus
from mccfw.protocols.devicenet.messages import SET_ATTRIBUTE_SINGLE
from mccsim.devices.mm200 import devicenet_client, profibus_client
from mccsim.devices.mm200.client import OPERATIONS
from mccsim.devices.mm200.registers import registers
from mccsim.protocols.devicenet.decoder import NodeMessages
from mccsim.protocols.layout import Unit
from mccsim.protocols.modbus.names import NamedValue, Names
from mccsim.protocols.profibus.images import DpImages, rising_edges
from mccsim.system.text import show

_OPERATION_NAMES = {code: name for name, code in OPERATIONS.items()}
_EXECUTE = 5  # the Command Function that carries an operation out
_DEVICENET_COMMANDS = {
    bytes([SET_ATTRIBUTE_SINGLE, devicenet.CONTROL_CLASS, 1, 1, value]): name
    for name, value in devicenet_client.COMMANDS.items()
}
_SHOWN_OF_A_POLL = ("average_current", "motor_load", "thermal_capacity_used")


class RelayNames(Names):
    """Operations on Modbus: by function 5, or by a write to the command registers."""

    _command_function = 0

    def operation(self, address: int) -> str:
        return _OPERATION_NAMES.get(address, f"operation {address}")

    def commands(self, written: NamedValue) -> list[str] | None:
        name, value = written.name, written.value
        if not name.startswith("command_"):
            return None
        if not isinstance(value, int):
            return []
        if name == "command_function":
            self._command_function = value
        is_executed = name == "command_operation" and self._command_function == _EXECUTE
        return [self.operation(value)] if is_executed and value else []


class RelayImages(DpImages):
    """The command bits, the inputs and the diagnosis on PROFIBUS."""

    def commands(self, before: bytes, outputs: bytes) -> list[str]:
        if len(outputs) < 2:
            return []
        bits = profibus_client.COMMAND_BITS
        return rising_edges(bits, before[0] | before[1], outputs[0] | outputs[1])

    def inputs(self, data: bytes) -> str:
        if len(data) != profibus.IMAGE_SIZE:
            return super().inputs(data)
        return f"{profibus_client.state_of(data)}, {_nonzero_values(profibus.INPUTS, data)}"

    def extension(self, data: bytes) -> str:
        if len(data) != 1 + profibus.EXTENSION_SIZE:
            return super().extension(data)
        return _nonzero_values(profibus.EXTENSION, data[1:])


class RelayMessages(NodeMessages):
    """The control object and the polled motor data on DeviceNet."""

    def __init__(self, unit: Unit | None) -> None:
        # A node that is only assumed to be a relay may have polls that fit one frame.
        self.polls_are_fragmented = unit is not None

    def command(self, body: bytes) -> str | None:
        return _DEVICENET_COMMANDS.get(body)

    def inputs(self, data: bytes) -> str:
        if len(data) != devicenet.DeviceNetPort.INPUT_SIZE:
            return super().inputs(data)
        values = devicenet_client.readings(devicenet_client.POLLED, data)
        shown = ", ".join(f"{name} = {show(values[name])}" for name in _SHOWN_OF_A_POLL)
        return f"inputs: {devicenet_client.state_of(data[0])}, {shown}"


def _nonzero_values(layout: "profibus.Layout", data: bytes) -> str:
    found = profibus_client.readings(layout, data)
    return ", ".join(
        f"{name}={show(found[name])} {registers()[name].point.unit}".rstrip()
        for name, offset, size in layout
        if any(data[offset : offset + size])
    )
