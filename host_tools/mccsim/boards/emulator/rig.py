"""A bench on the emulated chip, driven in emulated time: for timing tests and benchmarks."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from mccfw.protocols import DEVICENET
from mccsim.boards.building import compiling, modules
from mccsim.boards.building.files import linked_program
from mccsim.boards.chips import MICROPYTHON
from mccsim.boards.emulator import toolchain
from mccsim.boards.emulator.chip import Chip, Transmission
from mccsim.boards.emulator.filesystem import with_files
from mccsim.boards.emulator.install import formatted, install
from mccsim.config.documents import ScenarioConfig
from mccsim.config.plan import Bus, Plan
from mccsim.control.hub import decode, encode
from mccsim.errors import MccsimError

US = 1_000
MS = 1_000_000
SECOND = 1_000_000_000

_KERNELS = modules.PACKAGE / "kernels"
_PATIENCE = 60 * SECOND
_INTERRUPT = b"\x03"
_RAW_PROMPT = b"\x01"
_END = b"\x04"
_CUT_HEAP = "import gc\ngc.collect()\nballast = bytearray(max(0, gc.mem_free() - {heap}))\n"


class Rig(Chip):
    """An emulated chip with a bench on it, whose time passes only when it is told to."""

    image: Path | None = None  # a UF2 with the board's Python, if not the usual one
    cuts_heap = True  # to what `build` counts on, which is the least that any release has
    _plan: Plan | None = None

    def boot(self, buses: Sequence[Bus], scenarios: Sequence[ScenarioConfig] = ()) -> None:
        """Install a bench, switch on, and run until it serves."""
        self._plan = Plan(buses, scenarios)
        self.flash = install(self, toolchain.read_image(self.image), self._plan, {})
        if self.cuts_heap and self.board.python == MICROPYTHON:
            boot_file = _CUT_HEAP.format(heap=1024 * self.board.chip.heap_kb)
            self.flash = with_files(self.flash, {"boot.py": boot_file.encode()})
        self.buses = buses
        self.reboot()

    def reboot(self, uptime_ms: int = 0, flash: bytes | None = None) -> None:
        """With the flash as it was installed, unless another is given."""
        self.power_on(flash or self.flash, uptime_ms)
        for index, bus in enumerate(bus for bus in self.buses if bus.protocol != DEVICENET):
            self.set_line(index, bus.line, bus.echo)
        self.request("list")

    def boot_to_prompt(self) -> None:
        """Switch on with the kernels and no bench, ready for `execute`."""
        self._plan = None
        names = modules.closure(f"mccfw.kernels.{path.stem}" for path in _KERNELS.glob("[a-z]*.py"))
        files = compiling.compiled(names, self.board.chip.architecture)
        self.power_on(with_files(formatted(self, toolchain.read_image(self.image)), files))
        self.interrupt()

    def interrupt(self) -> None:
        """Ctrl-C, and on to the raw prompt."""
        self.printed = b""
        self.type(_INTERRUPT)
        self.run_until(lambda: self.printed.endswith(b">>> "))
        self.type(_RAW_PROMPT)
        self.run_until(lambda: self.printed.endswith(b"exit\r\n>"))

    def script(self, source: str) -> str:
        """Code that was written for the firmware's source, with the names that the chip has."""
        return linked_program(self._plan, self.board).script(source) if self._plan else source

    def begin(self, source: str) -> None:
        """Start Python at the raw prompt. `finish` waits for it."""
        self.printed = b""
        self.type(self.script(source).encode() + _END)
        self.run_until(lambda: self.printed.startswith(b"OK"))

    def finish(self) -> str:
        self.run_until(lambda: self.printed.endswith(_END + b">"))
        output, errors, _ = self.printed.removeprefix(b"OK").split(_END)
        if errors:
            raise MccsimError(errors.decode())
        return output.decode().strip()

    def execute(self, source: str) -> str:
        self.begin(source)
        return self.finish()

    def request(self, op: str, **fields: object) -> Any:  # noqa: ANN401
        """Use the control channel."""
        self.printed = b""
        self.type(encode({"id": "rig", "op": op, **fields}))

        def replies() -> list[dict[str, Any]]:
            messages = map(decode, self.printed.split(b"\n")[:-1])
            return [message for message in messages if message and message.get("id") == "rig"]

        self.run_until(lambda: bool(replies()) or (op == "reset" and b'"failed"' in self.printed))
        reply = next(iter(replies()), {})
        if "value" not in reply:
            raise MccsimError(reply.get("error") or self.printed.decode())
        return reply["value"]

    def wait(self, duration: float) -> None:
        self.run(self.now + duration)

    def run_until(self, done: Callable[[], bool]) -> None:
        deadline = self.now + _PATIENCE
        while not done():
            if self.now >= deadline:
                raise MccsimError(f"the chip did not get there; it printed {self.printed!r}")
            self.run(self.now + 100 * MS, stop_at="output")

    def exchange(
        self, request: Iterable[int], bus: int = 0, at: float = 0, timeout: float = SECOND
    ) -> tuple[float, Transmission | None]:
        """When the request's last stop bit ended, and the reply."""
        self.transmissions = []
        ended_at = self.send(bus, request, at)
        while self.now < ended_at + timeout:
            self.run(ended_at + timeout, stop_at="reply")
            for transmission in self.transmissions:
                if transmission.bus == bus:
                    return ended_at, transmission
        return ended_at, None
