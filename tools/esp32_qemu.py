"""An ESP32 under Espressif's QEMU, running the user's MicroPython image, on loopback sockets."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from mccsim.boards.building.wifi import PASSWORD, SSID
from mccsim.boards.chips import CHIPS
from mccsim.boards.emulator.filesystem import with_files
from mccsim.boards.flashing.prompt import ask_python
from mccsim.control.client import Client
from mccsim.errors import MccsimError, MissingToolError

QEMU, IMAGE = "MCCSIM_ESP32_QEMU", "MCCSIM_ESP32_IMAGE"
PATIENCE = 60  # seconds
MODBUS_PORT = 502

_CURES = {
    QEMU: "the qemu-system-xtensa of github.com/espressif/qemu/releases (Debian's has no ESP32)",
    IMAGE: "a .bin file from micropython.org/download/ESP32_GENERIC",
}
_FLASH_BYTES = 4 << 20
_START_SECONDS = 60
_BOOT_SECONDS = 600  # QEMU reads the flash slowly
# Of github.com/lcgamboa/qemu. Its plain `esp32` lacks registers that the radio's driver reads.
_WIFI_MACHINE = "esp32-picsimlab"
_ITS_NETWORK = {SSID: "Espressif", PASSWORD: ""}


@dataclass(frozen=True)
class Chip:
    """Its console and buses are pyserial URLs. Each takes one connection at a time."""

    console: str
    buses: list[str]
    flash: Path
    modbus_tcp: tuple[str, int] | None


def find_tools() -> tuple[str, Path]:
    qemu, image = shutil.which(os.environ.get(QEMU, "")), Path(os.environ.get(IMAGE, ""))
    if qemu and image.is_file():
        return qemu, image
    missing = [name for name, found in ((QEMU, qemu), (IMAGE, image.is_file())) if not found]
    raise MissingToolError("; ".join(f"set {name} to {_CURES[name]}" for name in missing))


def has_wifi() -> bool:
    words = [find_tools()[0], "-machine", "help"]
    return (
        _WIFI_MACHINE in subprocess.run(words, capture_output=True, text=True, check=False).stdout
    )


def formatted_flash() -> bytes:
    """The user's image, once it has made its file system."""
    with powered(b"\xff" * CHIPS["esp32"].image_offset + find_tools()[1].read_bytes()) as chip:
        python = ask_python(chip.console, _START_SECONDS)
        if python is None:
            raise MccsimError(f"the image shows no prompt; set {IMAGE} to {_CURES[IMAGE]}")
        print(f"found {python}")
        return chip.flash.read_bytes()


def build(board: str, *bench: str) -> tuple[dict[str, bytes], str]:
    """The files that `mccsim build` writes, and its warnings."""
    with tempfile.TemporaryDirectory(prefix="mccsim-") as scratch:
        words = [sys.executable, "-m", "mccsim", "build", "--board", board, "--out", scratch]
        done = subprocess.run(
            [*words, *bench],
            env=os.environ | _ITS_NETWORK,
            capture_output=True,
            text=True,
            check=False,
        )
        if done.returncode:
            raise MccsimError(f"`build {' '.join(bench)}` failed: {done.stderr.strip()}")
        print(f"built {' '.join(bench)}: {done.stdout.removeprefix(scratch + ':').strip()}")
        paths = filter(Path.is_file, Path(scratch).rglob("*"))
        files = {path.relative_to(scratch).as_posix(): path.read_bytes() for path in paths}
    return files, done.stderr.strip()


@contextmanager
def serving(
    flash: bytes, files: dict[str, bytes], wifi: bool = False, own_clock: bool = False
) -> Iterator[Chip]:
    """The files go straight into the flash, since mpremote takes minutes over QEMU's console."""
    with powered(with_files(flash, files), wifi, own_clock) as chip:
        with Client(chip.console, _BOOT_SECONDS, restart_expected=True) as control:
            control.request("info")
        yield chip


def expect_no_trouble(control: Client) -> dict:
    """Returns what `info` says."""
    info = control.request("info")
    errors = control.request("get", unit="bus1", signal="internal_errors")
    if errors or info["warnings"] or "restarts" in info:
        raise MccsimError(f"the board counts {errors} internal errors, and says {info}")
    return info


@contextmanager
def powered(contents: bytes, wifi: bool = False, own_clock: bool = False) -> Iterator[Chip]:
    """`contents` are those of its flash.

    Its `own_clock` counts instructions. By the host's, QEMU's slow flash can outlast the watchdog.
    """
    qemu = find_tools()[0]
    with tempfile.TemporaryDirectory(prefix="mccsim-") as scratch:
        flash, log = Path(scratch, "flash.bin"), Path(scratch, "qemu.log")
        flash.write_bytes(contents.ljust(_FLASH_BYTES, b"\xff"))
        forwarded, *ports = _free_ports(2 + CHIPS["esp32"].ports)
        words = [qemu, "-display", "none", "-monitor", "none"]
        if own_clock:
            words += ["-icount", "shift=3"]
        if wifi:  # `restrict` keeps the chip from reaching anything, this host included
            way_in = f"hostfwd=tcp:127.0.0.1:{forwarded}-:{MODBUS_PORT}"
            nic = f"user,model=esp32_wifi,restrict=on,{way_in}"
            words += ["-machine", _WIFI_MACHINE, "-nic", nic]
        else:
            words += ["-machine", "esp32", "-nic", "none"]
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
                yield Chip(console, buses, flash, ("127.0.0.1", forwarded) if wifi else None)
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
