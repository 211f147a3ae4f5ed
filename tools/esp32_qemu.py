"""An ESP32 under Espressif's QEMU, running the user's MicroPython image, on loopback sockets."""

import os
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from mccsim.boards.chips import CHIPS
from mccsim.boards.flashing.prompt import ask_python
from mccsim.errors import MccsimError, MissingToolError

QEMU, IMAGE = "MCCSIM_ESP32_QEMU", "MCCSIM_ESP32_IMAGE"

_CURES = {
    QEMU: "the qemu-system-xtensa of github.com/espressif/qemu/releases (Debian's has no ESP32)",
    IMAGE: "a .bin file from micropython.org/download/ESP32_GENERIC",
}
_FLASH_BYTES = 4 << 20
_START_SECONDS = 60


@dataclass(frozen=True)
class Chip:
    """Its console and buses are pyserial URLs. Each takes one connection at a time."""

    console: str
    buses: list[str]
    flash: Path


def find_tools() -> tuple[str, Path]:
    qemu, image = shutil.which(os.environ.get(QEMU, "")), Path(os.environ.get(IMAGE, ""))
    if qemu and image.is_file():
        return qemu, image
    missing = [name for name, found in ((QEMU, qemu), (IMAGE, image.is_file())) if not found]
    raise MissingToolError("; ".join(f"set {name} to {_CURES[name]}" for name in missing))


def formatted_flash() -> bytes:
    """The user's image, once it has made its file system."""
    with powered(b"\xff" * CHIPS["esp32"].image_offset + find_tools()[1].read_bytes()) as chip:
        python = ask_python(chip.console, _START_SECONDS)
        if python is None:
            raise MccsimError(f"the image shows no prompt; set {IMAGE} to {_CURES[IMAGE]}")
        print(f"found {python}")
        return chip.flash.read_bytes()


@contextmanager
def powered(contents: bytes) -> Iterator[Chip]:
    """`contents` are those of its flash."""
    qemu = find_tools()[0]
    with tempfile.TemporaryDirectory(prefix="mccsim-") as scratch:
        flash, log = Path(scratch, "flash.bin"), Path(scratch, "qemu.log")
        flash.write_bytes(contents.ljust(_FLASH_BYTES, b"\xff"))
        ports = _free_ports(1 + CHIPS["esp32"].ports)
        words = [qemu, "-machine", "esp32", "-display", "none", "-monitor", "none", "-nic", "none"]
        words += ["-drive", f"file={flash},if=mtd,format=raw"]
        for port in ports:
            words += ["-serial", f"tcp:127.0.0.1:{port},server=on,wait=off,nodelay=on"]
        with (
            log.open("wb") as output,
            subprocess.Popen(
                words, stdin=subprocess.DEVNULL, stdout=output, stderr=output
            ) as child,
        ):
            try:
                _await_listening(ports[-1], child, log)
                console, *buses = (f"socket://127.0.0.1:{port}" for port in ports)
                yield Chip(console, buses, flash)
            finally:
                child.kill()


def _free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        servers = [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)
        ]
        return [server.getsockname()[1] for server in servers]


def _await_listening(port: int, child: "subprocess.Popen[bytes]", log: Path) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while child.poll() is None and time.monotonic() < deadline:
        try:
            socket.create_connection(("127.0.0.1", port)).close()
        except OSError:
            time.sleep(0.1)
        else:
            return
    raise MccsimError(
        f"QEMU did not start ({log.read_text().strip()}); set {QEMU} to {_CURES[QEMU]}"
    )
