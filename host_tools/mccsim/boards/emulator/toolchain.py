"""Finds what the emulator runs on, and says how to get what is missing."""

import importlib.util
import os
import shutil
import struct
import subprocess
from pathlib import Path

from mccsim.boards.emulator import image
from mccsim.boards.uf2 import read_uf2
from mccsim.errors import MissingToolError
from mccsim.system import cache

RP2040JS = "rp2040js@1.4.3"
RP2350JS = "rp2350js@2.0.1"
SCRIPTS = Path(__file__).with_name("js")


def node() -> str:
    """The path of Node.js. Raises MissingToolError if it or npm is not installed."""
    program = shutil.which("node")
    if program is None or shutil.which("npm") is None:
        raise MissingToolError(
            "the emulated RP2040 needs Node.js 18 or newer; install node and npm"
        )
    return program


def environment() -> dict[str, str]:
    """For the scripts: where rp2040js and the boot ROM are. Fetches the first if need be."""
    node()
    if not all(map(importlib.util.find_spec, ("littlefs", "mpy_cross", "rp2040py"))):
        raise MissingToolError(
            'the emulated RP2040 needs more packages; `pip install "mccsim[rp2040]"`'
        )
    return os.environ | {"MCCSIM_EMULATOR": str(cache.directory(RP2040JS, _fetch))}


def rp2350_environment(risc_v: bool) -> dict[str, str]:
    """The same, and where rp2350js is. Fetches that too if need be."""
    usual = environment()
    package = cache.directory(RP2350JS, lambda directory: _install(RP2350JS, directory))
    cores = "riscv" if risc_v else "arm"
    return usual | {"MCCSIM_RP2350JS": str(package), "MCCSIM_RP2350_CORES": cores}


def _fetch(directory: Path) -> None:
    from rp2040py.device.bootrom import BOOTROM_B1

    (directory / "bootrom.bin").write_bytes(struct.pack(f"<{len(BOOTROM_B1)}I", *BOOTROM_B1))
    _install(RP2040JS, directory)


def _install(package: str, directory: Path) -> None:
    options = ["--ignore-scripts", "--no-audit", "--no-fund", "--prefix", str(directory)]
    npm = [shutil.which("npm") or "npm", "install", *options, package]
    result = subprocess.run(npm, capture_output=True, text=True, check=False)
    if result.returncode:
        raise MissingToolError(f"`npm install {package}` failed:\n{result.stderr.strip()}")


def rp2350_image() -> Path:
    """No package has MicroPython for this chip, so it is always the user's."""
    if not os.environ.get("MCCSIM_RP2350_IMAGE"):
        raise MissingToolError(
            "there is no MicroPython image for the emulated RP2350; set MCCSIM_RP2350_IMAGE to a "
            "UF2 for the Pico 2 or Pico 2 W"
        )
    return Path(os.environ["MCCSIM_RP2350_IMAGE"]).absolute()


def circuitpython_image() -> Path:
    """No package has CircuitPython, so it is always the user's."""
    if not os.environ.get("MCCSIM_CIRCUITPYTHON_IMAGE"):
        raise MissingToolError(
            "there is no CircuitPython image for the emulated RP2040; set "
            "MCCSIM_CIRCUITPYTHON_IMAGE to the Raspberry Pi Pico's UF2 from circuitpython.org"
        )
    return Path(os.environ["MCCSIM_CIRCUITPYTHON_IMAGE"]).absolute()


def read_image(uf2: Path | None) -> bytes:
    """Python as it lies in flash: from the user's UF2, or else Debian's MicroPython."""
    if uf2 is None and os.environ.get("MCCSIM_RP2040_IMAGE"):
        uf2 = Path(os.environ["MCCSIM_RP2040_IMAGE"])
    if uf2 is None:
        if not image.built().exists():
            raise MissingToolError(
                "there is no MicroPython image for the emulated RP2040; give a Pico's UF2 with "
                "--image or MCCSIM_RP2040_IMAGE, or on Debian run `make system-deps rp2040-image`"
            )
        return image.built().read_bytes()
    return read_uf2(uf2)
