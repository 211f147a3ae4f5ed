"""The FS-1135 gateway, and the soft starters behind it."""

import time
from collections.abc import Callable

from mccfw.devices.fs1135 import control_module as c
from mccfw.devices.fs1135 import gateway as g
from mccfw.devices.fs1135.scanner import BLOCK
from mccfw.protocols.mcd import RATES
from mccsim.devices.mcd.client import STATES, TRIPS
from mccsim.errors import NoReplyError, RefusedError
from mccsim.protocols.line import Line
from mccsim.protocols.profibus.client import DpClient

COMMANDS = {
    "start": 0xB0, "stop": 0xB2, "reset": 0xB4, "coast": 0xB6, "read_status": 0xC2,
    "read_version": 0xC6, "read_trip": 0xC8, "read_current": 0xD0, "read_thermal": 0xD2,
    "read_revision": c.READ_REVISION,
}  # fmt: skip
RESULTS = {
    c.SUCCESS: "success",
    c.BAD_COMMAND: "invalid command",
    c.NO_REPLY: "no reply from the starter, or a refusal",
    c.BAD_ADDRESS: "invalid address",
}
ON_LOSS = ("stop_polling", "stop", "coast")  # from 1

_POLL_SECONDS = 0.01


def online_addresses(inputs: bytes) -> list[int]:
    """The starters that answer the gateway, from the control module's inputs."""
    bits = int.from_bytes(inputs[2:6], "little")
    return [address for address in range(1, g.MAX_STARTERS + 1) if bits >> address - 1 & 1]


def block_of(inputs: bytes, address: int) -> tuple[int, int, int, int]:
    """A starter's status, trip code, current and temperature."""
    at = g.CONTROL_INPUTS + BLOCK * (address - 1)
    status, trip, low, high, thermal = inputs[at : at + BLOCK]
    return status, trip, high << 8 | low, thermal


class Fs1135(DpClient):
    """A client of a Danfoss FS-1135 gateway on PROFIBUS.

    By default the number of starters and the ident number are asked of the gateway.
    """

    __slots__ = ("_ident", "_parameters", "_starters")

    def __init__(
        self,
        line: Line,
        address: int = 1,
        starters: int | None = None,
        *,
        ident: int | None = None,
        baud: int = 9600,
        on_loss: str = "stop",
        loss_seconds: int = 5,
    ) -> None:
        if baud not in RATES or on_loss not in ON_LOSS:
            raise ValueError(f"baud is one of {RATES}, and on_loss one of {', '.join(ON_LOSS)}")
        super().__init__(line, address, g.CONTROL_OUTPUTS)
        self._starters, self._ident = starters, ident
        self._parameters = bytes((RATES.index(baud) + 1, ON_LOSS.index(on_loss) + 1, loss_seconds))

    @property
    def online(self) -> list[int]:
        """The addresses of the starters that answer the gateway."""
        return online_addresses(self.exchange())

    def motor(self, number: int) -> "Fs1135Motor":
        """The starter at this address on the gateway's subnetwork."""
        return Fs1135Motor(self, number)

    def command(self, code: int, number: int = 0) -> bytes:
        """By both handshakes. Returns the four data bytes; any result but 1 is a RefusedError."""
        self._wait(lambda inputs: not (inputs[0] ^ self.outputs[0]) & c.COMMAND_BIT)
        self.outputs[:] = self.outputs[0] ^ c.COMMAND_BIT, code, number
        inputs = self._wait(lambda inputs: bool((inputs[0] ^ self.outputs[0]) & c.RESULT_BIT))
        self._send(0, self.outputs[0] ^ c.RESULT_BIT)
        if inputs[1] != c.SUCCESS:
            raise RefusedError(f"the gateway says: {RESULTS.get(inputs[1], inputs[1])}", inputs[1])
        return inputs[6:10]

    def _wait(self, done: Callable[[bytes], bool]) -> bytes:
        deadline = time.monotonic() + self.master.line.timeout
        while not done(inputs := self.exchange()):
            if time.monotonic() > deadline:
                self._connected = False  # the manual's cure
                raise NoReplyError("the gateway did not complete its handshake")
            time.sleep(_POLL_SECONDS)
        return inputs

    def _description(self) -> tuple[int, bytes, bytes]:
        ident = self.master.diagnosis().ident if self._ident is None else self._ident
        if self._starters is None:
            return ident, self.master.configuration(), self._parameters
        return ident, g.CONTROL_MODULE + g.DEVICE_MODULE * self._starters, self._parameters


class Fs1135Motor:
    """One soft starter behind an FS-1135.

    Its readings are as old as the gateway's last scan, and zeros while it is offline.
    """

    __slots__ = ("_gateway", "_number")

    def __init__(self, gateway: Fs1135, number: int) -> None:
        self._gateway = gateway
        self._number = number

    def start(self) -> None:
        """Start the motor."""
        self._gateway.command(COMMANDS["start"], self._number)

    def stop(self) -> None:
        """Stop the motor, softly if the starter is set to."""
        self._gateway.command(COMMANDS["stop"], self._number)

    def reset(self) -> None:
        """Reset a trip."""
        self._gateway.command(COMMANDS["reset"], self._number)

    def coast(self) -> None:
        """Let the motor coast to rest."""
        self._gateway.command(COMMANDS["coast"], self._number)

    @property
    def state(self) -> str:
        """A word such as ready, running or tripped; or offline."""
        block = self._block()
        return STATES.get(block[0] & 0xF, f"state {block[0] & 0xF}") if block else "offline"

    @property
    def trip(self) -> str:
        """The cause of the trip, or none."""
        block = self._block()
        return TRIPS.get(block[1], f"trip {block[1]}") if block else "none"

    @property
    def current(self) -> int:
        """The motor's current, A."""
        return block[2] if (block := self._block()) else 0

    @property
    def thermal(self) -> int:
        """The motor's thermal image, %."""
        return block[3] if (block := self._block()) else 0

    def _block(self) -> tuple[int, int, int, int] | None:
        inputs = self._gateway.exchange()
        return block_of(inputs, self._number) if self._number in online_addresses(inputs) else None
