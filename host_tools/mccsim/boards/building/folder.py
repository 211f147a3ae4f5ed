"""Makes a folder hold a build: one for the user to copy, or a CIRCUITPY drive."""

import os
import re
from collections.abc import Callable
from pathlib import Path

from mccsim.boards.building.files import OUR_FOLDER, SECRETS, Files, is_our_main
from mccsim.errors import MccsimError

SETTINGS = "settings.toml"
_STACK_KEY = b"CIRCUITPY_PYSTACK_SIZE"
STACK_SETTING = _STACK_KEY + b" = 6144\n"  # the default would not hold the firmware's deepest calls


def has_foreign_main(folder: Path, files: Files) -> bool:
    main = folder / list(files)[-1]
    return main.exists() and not is_our_main(main.read_bytes())


def synchronise(folder: Path, files: Files, progress: Callable[[int, int, str], None]) -> int:
    """Returns how many files changed. The main file is absent until the rest are right."""
    *others, main = files
    present = {path.relative_to(folder).as_posix() for path in (folder / OUR_FOLDER).rglob("*.*")}
    stale = sorted(present - files.keys())
    changed = [path for path in others if _read(folder / path) != files[path]]
    if not (stale or changed or _read(folder / main) != files[main]):
        return 0
    for path in (main, *stale):
        (folder / path).unlink(missing_ok=True)
    for number, path in enumerate([*changed, main], 1):
        progress(number, len(changed) + 1, path)
        _write(folder / path, files[path], private=path == SECRETS)
        if _read(folder / path) != files[path]:
            raise MccsimError(f"{folder / path} does not read back as it was written; try again")
    return len(changed) + 1


def enlarge_stack(folder: Path) -> None:
    """In CircuitPython's own settings, which are otherwise left as they are."""
    text = _read(folder / SETTINGS) or b""
    if not re.search(rb"(?m)^\s*" + _STACK_KEY, text):
        _write(folder / SETTINGS, STACK_SETTING + text, False)


def _read(path: Path) -> bytes | None:
    return path.read_bytes() if path.exists() else None


def _write(path: Path, data: bytes, private: bool) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch(0o600 if private else 0o666)
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
