"""Where the firmware's modules are."""

from pathlib import Path

import mccfw

PACKAGE = Path(mccfw.__file__).parent


def source_of(name: str) -> Path:
    path = PACKAGE.parent / name.replace(".", "/")
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


def is_module(name: str) -> bool:
    """Whether the firmware has it. Windows would find a class Port in port.py."""
    return name.startswith("mccfw") and name.islower() and source_of(name).is_file()
