"""A folder whose files are replaced whole or not at all: on littlefs, POSIX or Windows."""

import errno
import os

from mccfw.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

_os: "Any" = os
_replace = getattr(os, "replace", os.rename)  # MicroPython's rename replaces


class Folder:
    """A folder whose files are replaced whole or not at all."""

    def __init__(self, path: str) -> None:
        self.path = path

    def size(self, name: str) -> "int | None":
        """A file's size in bytes, or None if there is no such file."""
        try:
            return os.stat(f"{self.path}/{name}")[6]
        except OSError as error:
            if error.errno != errno.ENOENT:
                raise
        return None

    def read(self, name: str) -> "list[bytes]":
        """A file's lines."""
        with open(f"{self.path}/{name}", "rb") as file:
            return list(file)

    def write(self, name: str, lines: "list[bytes]") -> None:
        """Replace a file with these lines. A loss of power leaves the old file or the new."""
        if self.size("") is None:
            os.mkdir(self.path)
        with open(f"{self.path}/{name}.new", "wb") as file:
            for line in lines:
                file.write(line)
            file.flush()  # on MicroPython, this reaches the medium
            if hasattr(os, "fsync"):
                _os.fsync(file.fileno())
        self._rename(name + ".new", name)

    def set_aside(self, name: str) -> str:
        """Give a file a name that nothing else has, and return that."""
        number = 1
        while self.size(f"{name}.aside-{number}") is not None:
            number += 1
        self._rename(name, f"{name}.aside-{number}")
        return f"{name}.aside-{number}"

    def _rename(self, old: str, new: str) -> None:
        _replace(f"{self.path}/{old}", f"{self.path}/{new}")
