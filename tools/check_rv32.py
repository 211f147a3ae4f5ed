"""Runs the ESP32-C3's CRC module on a RISC-V core under QEMU: `make check-rv32`."""

import os
import random
import shutil
import subprocess
import sys
from pathlib import Path

from pymodbus.framer import FramerRTU

from mccsim.boards.building import compiling, modules
from mccsim.boards.emulator import image
from mccsim.errors import MccsimError
from mccsim.system import cache

_QEMU = "qemu-system-riscv32"
_SECONDS = 120

# MicroPython's qemu port has no file system, so the files are served from memory.
_PROGRAM = """
import io, sys, vfs
class Files:
    def mount(self, read_only, make): pass
    def stat(self, path):
        if path[1:] in FILES:
            return (0x8000,) + (0,) * 9
        if any(name.startswith(path[1:] + "/") for name in FILES):
            return (0x4000,) + (0,) * 9
        raise OSError(2)
    def open(self, path, mode): return io.BytesIO(FILES[path[1:]])
vfs.mount(Files(), "/files")
sys.path.insert(0, "/files")
from mccfw import kernels
print("result", kernels.CRC, *[kernels.crc16(DATA, start, end) for start, end in SPANS])
import machine
machine.reset()
"""


def _build(directory: Path) -> None:
    image.require("riscv64-unknown-elf-gcc", "make", "gcc")
    port = image.source_tree() / "ports" / "qemu"
    # Debian's compiler finds its 32-bit libraries only by the older way to name the architecture.
    architecture = "RV32_ARCH=rv32imac -misa-spec=2.2"
    settings = ("BOARD=VIRT_RV32", architecture, f"BUILD={directory}", "FROZEN_MANIFEST=")
    image.run("make", "-C", port, f"-j{os.cpu_count() or 1}", *settings)


def main() -> str:
    if not shutil.which(_QEMU):
        raise MccsimError(f"{_QEMU} not found; on Debian, install qemu-system-misc")
    firmware = cache.directory("micropython-qemu-rv32", _build) / "firmware.elf"
    data = random.Random(1).randbytes(300)
    spans = [(start, start + size) for start in range(4) for size in (*range(12), 255, 256)]
    files = compiling.compiled(modules.closure([modules.NATIVE]), "rv32imc")
    source = f"FILES = {files!r}\nDATA = {data!r}\nSPANS = {spans!r}\n{_PROGRAM}"
    options = ["-machine", "virt", "-bios", "none", "-nographic", "-monitor", "null"]
    printed = subprocess.run(
        [_QEMU, *options, "-semihosting", "-serial", "stdio", "-kernel", firmware],
        input=b"\x01" + source.encode() + b"\x04",
        capture_output=True,
        timeout=_SECONDS,
        check=False,
    ).stdout.decode(errors="replace")
    # pymodbus gives its CRC with the bytes swapped.
    crcs = (FramerRTU.compute_CRC(data[start:end]).to_bytes(2, "big") for start, end in spans)
    expected = ["c-rv32imc", *(str(int.from_bytes(crc, "little")) for crc in crcs)]
    if printed.partition("result")[2].split("\n")[0].split() != expected:
        raise MccsimError(f"the CRCs are not pymodbus's; QEMU printed:\n{printed[-2000:]}")
    return f"the rv32imc module gives pymodbus's CRC for all {len(spans)} frames"


if __name__ == "__main__":
    try:
        print(main())
    except MccsimError as error:
        sys.exit(str(error))
