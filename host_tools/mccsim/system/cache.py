"""Where downloads and builds are kept, outside any checkout."""

import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

from platformdirs import user_cache_path

from mccsim.errors import UsageError


def path(name: str) -> Path:
    """Where an entry of the cache is, or would be. MCCSIM_CACHE moves the cache."""
    return Path(os.environ.get("MCCSIM_CACHE") or user_cache_path("mccsim")).absolute() / name


def directory(name: str, build: Callable[[Path], None]) -> Path:
    """A cached directory, built on first use. It appears whole or not at all."""
    final = path(name)
    if final.exists():
        return final
    try:
        final.parent.mkdir(parents=True, exist_ok=True)
        partial = Path(tempfile.mkdtemp(prefix="partial-", dir=final.parent))
    except OSError as error:
        raise UsageError(
            f"cannot write to {final.parent}: {error.strerror}; set MCCSIM_CACHE to another folder"
        ) from None
    try:
        build(partial)
        partial.rename(final)
    except OSError:
        if not final.exists():  # otherwise another process built it first
            raise
    finally:
        shutil.rmtree(partial, ignore_errors=True)
    return final
