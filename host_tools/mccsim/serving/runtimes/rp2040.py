"""The firmware on an emulated RP2040, which runs no faster than real time."""

import socket
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mccfw.ports.files import Folder
from mccfw.protocols import DEVICENET
from mccsim.bench.ethernet import refuse_profinet
from mccsim.bench.state import file_name
from mccsim.boards.building.fitting import fit
from mccsim.boards.chips import CHIPS, CIRCUITPYTHON
from mccsim.boards.emulator import toolchain
from mccsim.boards.emulator.chip import Chip
from mccsim.boards.emulator.circuitpython import is_circuitpython
from mccsim.boards.emulator.install import install, read_stored
from mccsim.boards.model import Board
from mccsim.boards.reader import find_board
from mccsim.config.plan import Bus, Plan
from mccsim.errors import UsageError, warn
from mccsim.serving.links.base import Link
from mccsim.serving.runtimes.base import Runtime

_PORTS = CHIPS["rp2040"].ports
_LARGEST_FILE = 128 << 10  # more than its heap could take


class Rp2040(Runtime):
    """The runtime `rp2040`: a board's own build, on the emulated chip."""

    @classmethod
    def check(cls, buses: Sequence[Bus], image: Path | None) -> None:
        refuse_profinet(buses)
        if len(buses) > _PORTS:
            raise UsageError(
                f"an RP2040 has {_PORTS} ports, and the bench has {len(buses)} buses; "
                "split the bench, or use another runtime"
            )
        for tcp in filter(None, (bus.modbus_tcp for bus in buses)):
            raise UsageError(f"{tcp.where}: the emulated chip has no network; use another runtime")
        for bus in (bus for bus in buses if bus.protocol == DEVICENET):
            raise UsageError(f"{bus.name}: the emulated chip has no CAN bus; use another runtime")
        fit(Plan(buses, ()), _board_for(toolchain.read_image(image)), None)
        toolchain.environment()

    def start(self, links: Sequence[Link], scratch: Path) -> socket.socket:
        image = toolchain.read_image(self.image)
        self._chip = chip = self.enter_context(Chip(_board_for(image)))
        self._stored = self._files_for_chip(self.state) if self.state else {}
        chip.power_on(install(chip, image, self.plan, self._stored))
        for index, (bus, link) in enumerate(zip(self.buses, links, strict=True)):
            chip.set_line(index, bus.line, protocol=bus.protocol)
            link.bridge(chip.connect(f"bus{index}"))
        console = chip.connect("console")
        chip.run_freely()
        return console

    def set_baud(self, bus: int, baud: int) -> None:
        self._chip.set_baud(bus, baud)

    def state_changed(self) -> None:
        """Make the state folder a copy of the one in the chip's flash."""
        if not self.state:
            return
        folder, present = Folder(str(self.state)), read_stored(self._chip)
        present = {name: data for name, data in present.items() if not name.endswith(".new")}
        try:
            # In this order, what the firmware has set aside is safe before it is replaced.
            for name in sorted(present, reverse=True):
                if present[name] != self._stored.get(name):
                    folder.write(name, [present[name]])
            for name in self._stored.keys() - present.keys():
                (self.state / name).unlink(missing_ok=True)
            self._stored = present
        except OSError as error:
            warn(f"cannot copy the chip's settings to {self.state} ({error})")

    def _files_for_chip(self, state: Path) -> dict[str, bytes]:
        """This bench's. Of those set aside only the names, so that the chip gives out new ones."""
        groups = [group for bus in self.buses for group in bus.groups]
        files = {}
        for name in (file_name(unit, group.kind) for group in groups for unit, _ in group.units):
            path = state / name
            if path.is_file() and path.stat().st_size <= _LARGEST_FILE:
                files[name] = path.read_bytes()
            elif path.exists():
                kept = Folder(str(state)).set_aside(name)
                warn(f"{path} is too large for the chip, or no file; it is kept as {kept}")
            files |= {aside.name: b"" for aside in state.glob(f"{name}.aside-*")}
        return files


def _board_for(image: bytes) -> Board:
    pico = find_board("pico")
    if is_circuitpython(image):  # with both of the Pico's ports
        return replace(pico, name="pico-circuitpython", python=CIRCUITPYTHON)
    return pico


RUNTIME = Rp2040
