"""What `mccsim run` needs of a runtime."""

import socket
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from mccsim.bench.compiler import compile_bench, stream_ports
from mccsim.config.plan import Bus, Plan
from mccsim.errors import UsageError
from mccsim.serving.links.base import Link


class Runtime(ExitStack):
    """Closing it stops the firmware."""

    def __init__(self, plan: Plan, image: Path | None, state: Path | None) -> None:
        super().__init__()
        self.plan = plan
        self.buses = plan.buses
        self.image = image
        self.state = state

    @classmethod
    def check(cls, buses: Sequence[Bus], image: Path | None) -> None:
        """Refuse a bench that it cannot run. This is what holds on a host."""
        if image:
            raise UsageError("--image is for the emulated chip; add --runtime rp2040")
        for bus in buses:
            if bus.line.strict:
                raise UsageError(
                    f"{bus.name}: strict needs true character times, which a host cannot see; "
                    "remove it, or use --runtime rp2040"
                )

    def start(self, links: Sequence[Link], scratch: Path) -> socket.socket:
        """Start the firmware, and return its console."""
        raise NotImplementedError

    def set_baud(self, bus: int, baud: int) -> None:
        """The firmware has changed a bus's rate."""

    def state_changed(self) -> None:
        """The firmware has written to its stored settings."""

    def _compile_for_host(self, scratch: Path) -> None:
        compile_bench(self.plan, stream_ports(self.buses), scratch, str(self.state or ""))
