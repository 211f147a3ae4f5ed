"""Builds MicroPython for the RP2040 from Debian 13's packages.

Run it with `python -m mccsim.boards.emulator.image`.
It needs no root, installs nothing, and keeps apt's state in a folder of its own.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from mccsim.errors import MccsimError, MissingToolError
from mccsim.system import cache

_SUITE = "trixie"
_KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"
_LIBRARIES = {"pico-sdk-source": "pico-sdk", "tinyusb-source": "tinyusb"}
_SOURCE = f"micropython-source-{_SUITE}"
_IMAGE = f"micropython-rp2040-{_SUITE}-both-layouts"

# Debian's source lacks mbedtls and micropython-lib. The firmware uses neither.
_EDITS = {
    "ports/rp2/CMakeLists.txt": [
        (r"(set\(MICROPY_SSL_MBEDTLS) ON\)", r"\1 OFF)"),
        (r".*(mbedtls/mbedtls_port\.c|micropy_lib_mbedtls).*\n", ""),
    ],
    "ports/rp2/mpconfigport.h": [
        (r"(#define MICROPY_(SSL_MBEDTLS|PY_HASHLIB_SHA1|PY_CRYPTOLIB) +)\(1\)", r"\1(0)")
    ],
    "ports/rp2/boards/manifest.py": [(r"require\(.*\n", "")],
}


def built(interpreter_in_ram: bool = False) -> Path:
    """MicroPython 1.25 to 1.28 run their interpreter from flash, and other releases from RAM.

    The usual image is the first sort, which is slower and has 12 KB more heap.
    """
    return cache.path(_IMAGE) / ("firmware-ram.bin" if interpreter_in_ram else "firmware.bin")


def source_tree() -> Path:
    """MicroPython's source, which also has the tools that build native modules."""
    return cache.directory(_SOURCE, _fetch_source) / "micropython"


def build() -> Path:
    """Build the MicroPython image unless it is in the cache, and return its path."""
    cache.directory(_IMAGE, _compile)
    return built()


def require(*programs: str) -> None:
    """Raise MissingToolError unless all of these programs are installed."""
    if missing := [program for program in programs if shutil.which(program) is None]:
        raise MissingToolError(f"{', '.join(missing)} not found; on Debian, run `make system-deps`")


def run(*command: str | Path, cwd: Path | None = None) -> str:
    """Run one step of a build, and return what it printed."""
    # A parent make's flags and job server mean nothing to these builds.
    environment = {k: v for k, v in os.environ.items() if k not in ("MAKEFLAGS", "MFLAGS")}
    result = subprocess.run(
        command, cwd=cwd, env=environment, capture_output=True, text=True, check=False
    )
    if result.returncode:
        output = (result.stdout + result.stderr)[-3000:]
        raise MccsimError(f"`{' '.join(map(str, command))}` failed:\n{output}")
    return result.stdout


def _mirror() -> str:
    query = ("indextargets", "--no-release-info", "--format", "$(REPO_URI) $(RELEASE)")
    for line in run("apt-get", *query).splitlines():
        mirror, _, release = line.partition(" ")
        if release in ("bookworm", _SUITE, "stable", "oldstable") and "/debian" in mirror:
            return mirror
    raise MissingToolError("apt has no Debian mirror here; set MCCSIM_RP2040_IMAGE to a Pico's UF2")


def _fetch_source(directory: Path) -> None:
    require("apt-get", "dpkg-source", "dpkg-deb")
    tree = directory / "micropython"
    with tempfile.TemporaryDirectory() as scratch:
        state = Path(scratch)
        for folder in ("lists/partial", "cache/archives/partial", "parts"):
            (state / folder).mkdir(parents=True)
        source = f"[signed-by={_KEYRING}] {_mirror()} {_SUITE} main"
        (state / "sources.list").write_text(f"deb {source}\ndeb-src {source}\n")
        settings = {
            "Etc::sourcelist": "sources.list",
            "Etc::sourceparts": "parts",
            "State::lists": "lists",
            "Cache": "cache",
        }
        apt = ["apt-get", *(f"-oDir::{key}={state / name}" for key, name in settings.items())]
        run(*apt, "update")
        run(*apt, "source", "--download-only", "micropython", cwd=state)
        run(*apt, "download", *_LIBRARIES, cwd=state)
        run("dpkg-source", "--no-copy", "-x", next(state.glob("*.dsc")), tree)
        for package, name in _LIBRARIES.items():
            run("dpkg-deb", "-x", next(state.glob(f"{package}_*.deb")), state / "unpacked")
            library = state / "unpacked/usr/src" / name
            shutil.copytree(library, tree / "lib" / name, symlinks=True, dirs_exist_ok=True)
    (tree / "lib/micropython-lib/README.md").touch()
    for name, edits in _EDITS.items():
        text = (tree / name).read_text()
        for pattern, replacement in edits:
            text = re.sub(pattern, replacement, text)
        (tree / name).write_text(text)


def _compile(directory: Path) -> None:
    require("arm-none-eabi-gcc", "cmake", "make", "gcc")
    tree = source_tree()
    print("Building MicroPython for the RP2040; this takes a minute or two.", file=sys.stderr)
    jobs = f"-j{os.cpu_count() or 1}"
    run("make", "-C", tree / "mpy-cross", jobs)
    with tempfile.TemporaryDirectory() as scratch:
        options = ("-DMICROPY_BOARD=RPI_PICO", "-DPICO_NO_PICOTOOL=1")
        run("cmake", "-S", tree / "ports/rp2", "-B", scratch, *options)
        run("make", "-C", scratch, jobs)
        shutil.copyfile(Path(scratch, "firmware.bin"), directory / built().name)
        _link_interpreter_into_ram(tree, Path(scratch))
        shutil.copyfile(Path(scratch, "firmware.bin"), directory / built(True).name)


def _link_interpreter_into_ram(tree: Path, build_folder: Path) -> None:
    """The linker script asks for that, but by names that this pico-sdk does not give its files."""
    script, mended = tree / "ports/rp2/memmap_mp_rp2040.ld", build_folder / "memmap.ld"
    mended.write_text(script.read_text().replace(".c.obj", ".c.o"))
    command = build_folder / "CMakeFiles/firmware.dir/link.txt"
    command.write_text(command.read_text().replace(str(script), str(mended)))
    (build_folder / "firmware.elf").unlink()
    run("make", "-C", build_folder)


if __name__ == "__main__":
    try:
        print(build())
    except MccsimError as error:
        sys.exit(f"mccsim: {error}")
