"""The cable that controllers share, and the waiting during which they are served."""

import select
import socket
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, Any, Self, TypeVar

from mccsim.errors import LinkLostError, NoReplyError, UsageError
from mccsim.protocols.profinet.device.blocks import MalformedError
from mccsim.protocols.profinet.device.cable import Cable, Tunnel
from mccsim.protocols.profinet.device.ethernet import BROADCAST, Frame
from mccsim.system.network import parse_address, send_promptly, socket_stream

if TYPE_CHECKING:
    from mccsim.protocols.profinet.controller.controller import IoController

_T = TypeVar("_T")
_TUNNEL = "socket://"
_REPEAT_MS = 1000
_LONGEST_WAIT_MS = 50


class Network(ExitStack):
    """A cable with IO controllers on it, which are served while any of them waits."""

    def __init__(self, cable: Cable, timeout: float, read_only: bool = False) -> None:
        super().__init__()
        self.cable = cable
        self.timeout = timeout
        self.read_only = read_only
        self.controllers: list[IoController] = []
        self._readable: Any = None

    @classmethod
    def open(cls, port: str, timeout: float, read_only: bool = False) -> Self:
        """`port` is an interface's name, or the URL of a bench that is on no network."""
        with ExitStack() as stack:
            if address := port.startswith(_TUNNEL) and parse_address(port.removeprefix(_TUNNEL)):
                try:
                    connection = stack.enter_context(socket.create_connection(address, timeout))
                except OSError as error:
                    raise UsageError(f"cannot open {port} ({error}); is it served?") from None
                send_promptly(connection)
                readable = stack.enter_context(socket_stream(connection))
                cable = Tunnel(readable)
            else:
                from mccsim.protocols.profinet.interface import Interface

                cable = readable = stack.enter_context(Interface(port, "the port"))
            network = cls(cable, timeout, read_only)
            network._readable = readable
            network.push(stack.pop_all())
        return network

    def now_ms(self) -> int:
        return time.perf_counter_ns() // 1_000_000

    def sleep(self, ms: int) -> None:
        """Or less, if a frame comes."""
        select.select([self._readable], [], [], ms / 1000)

    def send(self, frame: bytes) -> None:
        try:
            self.cable.send_frame(frame)
        except OSError as error:
            raise LinkLostError(f"the network has gone ({error})") from None

    def until(
        self, found: Callable[[], _T | None], what: str, ask: Callable[[], None] | None = None
    ) -> _T:
        """Serves the controllers until `found` gives something. `ask` is repeated meanwhile."""
        asked_at = None
        deadline = self.now_ms() + 1000 * self.timeout
        while not (result := found()):
            now = self.now_ms()
            if now > deadline:
                raise NoReplyError(f"no {what} came within {self.timeout:g} s")
            if ask and (asked_at is None or now - asked_at >= _REPEAT_MS):
                asked_at = now
                ask()
            self._serve(_LONGEST_WAIT_MS)
        return result

    def run(self, ms: int) -> None:
        end = self.now_ms() + ms
        while (left_ms := end - self.now_ms()) > 0:
            self._serve(min(left_ms, _LONGEST_WAIT_MS))

    def _serve(self, longest_ms: int) -> None:
        now = self.now_ms()
        self.sleep(min([longest_ms, *(each.service(now) for each in self.controllers)]))
        try:
            frames = self.cable.receive_frames()
        except OSError as error:
            raise LinkLostError(f"the network has gone ({error})") from None
        for data in frames:
            with suppress(MalformedError):  # as a fault makes them; the request is repeated
                frame = Frame.parse(data)
                for controller in self.controllers:
                    if frame.destination in (controller.mac, BROADCAST):
                        controller.receive(frame)
