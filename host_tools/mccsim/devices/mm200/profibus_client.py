"""The GE MM200 relay, on its PROFIBUS port."""

import struct

from mccfw.devices.mm200 import profibus
from mccsim.devices.mm200 import registers as mm200
from mccsim.devices.mm200.client import AVAILABLE, FIELDBUS_OPERATIONS, RelayClient, motor_state
from mccsim.errors import nearest
from mccsim.maps.points import Reading, reading
from mccsim.protocols.line import Line
from mccsim.protocols.profibus.client import DpClient

COMMAND_BITS = {name: 1 << bit for bit, name in enumerate(FIELDBUS_OPERATIONS)}
_INPUT_NAMES = [name for name, _, _ in profibus.INPUTS]
_EXTENSION_NAMES = [name for name, _, _ in profibus.EXTENSION]


def readings(layout: "profibus.Layout", image: bytes) -> dict[str, Reading]:
    """The values in the relay's PROFIBUS inputs or diagnosis, by their registers' names."""
    return {
        name: reading(
            mm200.registers()[name].point.format,
            list(struct.unpack_from(f">{size // 2}H", image, offset)),
        )
        for name, offset, size in layout
    }


def state_of(inputs: bytes) -> str:
    """The motor's state in a word, from the relay's PROFIBUS inputs."""
    return motor_state(int.from_bytes(inputs[2:4]), bool(inputs[1] & AVAILABLE))


class Mm200Profibus(DpClient, RelayClient):
    """A client of a GE MM200 relay on PROFIBUS.

    The values of its inputs and its diagnosis are attributes, named as their registers are.
    """

    __slots__ = ()

    def __init__(self, line: Line, address: int = 125) -> None:
        super().__init__(line, address, profibus.IMAGE_SIZE)

    def operate(self, name: str) -> None:
        if name not in COMMAND_BITS:
            raise ValueError(f"PROFIBUS has no operation '{name}'; {nearest(name, COMMAND_BITS)}")
        self._send(0, COMMAND_BITS[name], 0)

    @property
    def state(self) -> str:
        return state_of(self.exchange())

    def __getattr__(self, name: str) -> Reading:
        if name in _INPUT_NAMES:
            return readings(profibus.INPUTS, self.exchange())[name]
        if name in _EXTENSION_NAMES:
            return readings(profibus.EXTENSION, self.master.diagnosis().extension[1:])[name]
        cure = nearest(name, _INPUT_NAMES + _EXTENSION_NAMES)
        raise AttributeError(f"the relay's PROFIBUS port has no '{name}'; {cure}")

    def _description(self) -> tuple[int, bytes, bytes]:
        return profibus.IDENT, profibus.MODULE, b""
