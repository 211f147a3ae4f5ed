"""Keeps the slow steps of a build in the cache folder, so that the next build skips them."""

import functools
import hashlib
import json
import pickle
import shutil
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from mccsim.boards.building.sources import PACKAGE
from mccsim.errors import UsageError
from mccsim.system import cache

Result = TypeVar("Result")

_FOLDER = "builds"
_KEPT_SECONDS = 7 * 24 * 3600  # for what another version of mccsim has built
_RESULT = "result.pickle"


def remembered(step: Callable[..., Result]) -> Callable[..., Result]:
    """For a function whose result depends only on its arguments and on mccsim's own source."""

    @functools.cache
    @functools.wraps(step)
    def recall(*arguments: object) -> Result:
        key = json.dumps([step.__module__, step.__name__, arguments], default=_plain)
        entry = f"{_FOLDER}/{_version()}/{hashlib.sha256(key.encode()).hexdigest()[:32]}"

        def run(folder: Path) -> None:
            (folder / _RESULT).write_bytes(pickle.dumps(step(*arguments)))

        try:
            return pickle.loads((cache.directory(entry, run) / _RESULT).read_bytes())
        except (OSError, UsageError, EOFError, pickle.UnpicklingError):
            return step(*arguments)  # Without its cache, a build is only slower.

    return recall


def _plain(value: object) -> object:
    return sorted(value) if isinstance(value, frozenset) else vars(value)


@functools.cache
def _version() -> str:
    """A digest of the firmware, and of all that builds it."""
    digest = hashlib.sha256(sys.version.encode())
    for root in (PACKAGE, Path(__file__).parent):
        for path in sorted([*root.rglob("*.py"), *root.rglob("*.txt")]):
            digest.update(f"\0{path.relative_to(root)}\0".encode() + path.read_bytes())
    version = digest.hexdigest()[:16]
    _forget_all_but(version)
    return version


def _forget_all_but(version: str) -> None:
    with suppress(OSError):
        for folder in cache.path(_FOLDER).iterdir():
            if folder.name != version and folder.stat().st_mtime < time.time() - _KEPT_SECONDS:
                shutil.rmtree(folder)
