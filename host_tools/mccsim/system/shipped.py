"""Folders from the top of the repository that are installed beside the package."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def folder(name: str) -> Path:
    """The folder `boards` or `hil`, in an installation or in a checkout."""
    installed = _PACKAGE.with_name(f"mccsim_{name}")
    return installed if installed.is_dir() else _PACKAGE.parents[1] / name
