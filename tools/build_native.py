"""Rebuilds the C CRC modules that ship in the firmware package: `make native`."""

import hashlib
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from mccsim.boards.building.modules import PACKAGE
from mccsim.boards.emulator import image
from mccsim.errors import MccsimError

SOURCES = Path(__file__).parents[1] / "firmware" / "native"
RECORD = SOURCES / "built.json"
COMPILERS = {"armv6m": "arm-none-eabi-gcc", "rv32imc": "riscv64-unknown-elf-gcc", "x64": "gcc"}


def sha256(*paths: Path) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()


def source_digest() -> str:
    return sha256(SOURCES / "crc.c", SOURCES / "Makefile")


def shipped(architecture: str) -> Path:
    return PACKAGE / "kernels" / f"crc_{architecture}.mpy"


def compiler_version(architecture: str) -> str:
    image.require(COMPILERS[architecture])
    command = (
        [COMPILERS[architecture], "-dumpmachine"],
        [COMPILERS[architecture], "-dumpfullversion"],
    )
    return " ".join(subprocess.check_output(query, text=True).strip() for query in command)


def build(architecture: str) -> bytes:
    image.require(COMPILERS[architecture], "make")
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(SOURCES, scratch, dirs_exist_ok=True)
        settings = {"MPY_DIR": image.source_tree(), "ARCH": architecture, "PYTHON": sys.executable}
        image.run("make", "-C", scratch, *(f"{name}={value}" for name, value in settings.items()))
        return Path(scratch, shipped(architecture).name).read_bytes()


def main() -> None:
    modules = {}
    for architecture in COMPILERS:
        shipped(architecture).write_bytes(build(architecture))
        modules[architecture] = {
            "compiler": compiler_version(architecture),
            "sha256": sha256(shipped(architecture)),
        }
    RECORD.write_text(json.dumps({"source": source_digest(), "modules": modules}, indent=2) + "\n")


if __name__ == "__main__":
    try:
        main()
    except MccsimError as error:
        sys.exit(str(error))
