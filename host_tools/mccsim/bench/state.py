"""--state: the folder that holds a bench's stored settings."""

import re
from contextlib import ExitStack
from hashlib import sha256
from pathlib import Path

from filelock import FileLock, Timeout

from mccsim.errors import UsageError

_PLAIN = re.compile(r"[a-z0-9][a-z0-9_-]{0,63}")


def file_name(unit: str, kind: str) -> str:
    """The same on every system, so no capitals, and none of the characters that some refuse."""
    if not _PLAIN.fullmatch(unit):
        readable = re.sub(r"[^a-z0-9]+", "-", unit.lower()).strip("-")[:32]
        unit = f"{readable}+{sha256(unit.encode()).hexdigest()[:12]}"
    return f"{kind}+{unit}.state"


def claim(folder: Path, resources: ExitStack) -> Path:
    """Make the folder, and keep other benches out of it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        resources.enter_context(FileLock(folder / "lock", timeout=0))
    except Timeout:
        raise UsageError(
            f"--state {folder}: another bench is using it; stop that, or use another"
        ) from None
    except OSError as error:
        raise UsageError(
            f"--state {folder}: cannot write there ({error.strerror}); use another folder"
        ) from None
    return folder.absolute()
