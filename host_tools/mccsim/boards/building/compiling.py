"""The firmware's modules in the forms that a board takes: source, or compiled by mpy-cross."""

import subprocess
import tempfile
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import repeat
from pathlib import Path

from mccsim.boards.building.modules import c_module
from mccsim.boards.building.shrinking import shrunk
from mccsim.boards.building.sources import PACKAGE, source_of
from mccsim.errors import MccsimError, MissingToolError

MPY_VERSION = (6, 3)  # of what mpy-cross writes, and of the CRC modules

_CIRCUITPYTHON_MARK = b"C"


def path_on_board(module: str, suffix: str) -> str:
    return source_of(module).relative_to(PACKAGE.parent).with_suffix(suffix).as_posix()


def as_source(modules: Iterable[str]) -> dict[str, bytes]:
    return {path_on_board(name, ".py"): source_of(name).read_bytes() for name in sorted(modules)}


def compiled(modules: Iterable[str], architecture: str) -> dict[str, bytes]:
    """Each module by itself, and not linked."""
    return for_micropython({name: shrunk(name) for name in sorted(modules)}, architecture)


def for_micropython(sources: dict[str, str], architecture: str) -> dict[str, bytes]:
    """With the C CRC, where the architecture has one."""
    files, crc = _compile_each(sources, architecture), c_module(architecture)
    return files | ({f"mccfw/kernels/{crc.name}": crc.read_bytes()} if crc.exists() else {})


def for_circuitpython(sources: dict[str, str], architecture: str) -> dict[str, bytes]:
    """Its bytecode is MicroPython's, in a file that begins with another letter."""
    files = _compile_each(sources, architecture)
    return {path: _CIRCUITPYTHON_MARK + data[1:] for path, data in files.items()}


def _compile_each(sources: dict[str, str], architecture: str) -> dict[str, bytes]:
    with ThreadPoolExecutor() as pool:
        contents = pool.map(compile_module, sources, sources.values(), repeat(architecture))
    return {path_on_board(n, ".mpy"): data for n, data in zip(sources, contents, strict=True)}


@cache
def compile_module(name: str, text: str, architecture: str) -> bytes:
    try:
        import mpy_cross
    except ImportError:
        raise MissingToolError('building needs mpy-cross; `pip install "mpy-cross<1.30"`') from None
    with tempfile.TemporaryDirectory() as scratch:
        source, target = Path(scratch, "module.py"), Path(scratch, "module.mpy")
        source.write_text(text, "utf-8")
        # To save heap, the file goes by its module's name, and -O3 leaves out line numbers.
        options = [f"-march={architecture}", "-O3", "-s", name, "-o", str(target)]
        compiler = mpy_cross.run(*options, str(source), stderr=subprocess.PIPE, text=True)
        errors = compiler.communicate()[1]
        if compiler.returncode:
            raise MccsimError(f"mpy-cross failed on {name}: {errors}")
        return target.read_bytes()
