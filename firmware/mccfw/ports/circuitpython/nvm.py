"""A folder in CircuitPython's non-volatile memory, for when its drive is read-only.

Files are appended to a log, which erases nothing, so a power cut spoils only the unfinished entry.
An entry is the name's length, the content's, both of them, and a CRC. Only when the log is full is
it written afresh, and a cut during that loses all of it: an RP2040's NVM is a single sector.

The heap may be nearly full, so the log is read in small pieces.
"""

import gc
from binascii import crc32
from struct import pack, unpack

from mccfw.compat import TYPE_CHECKING, const
from mccfw.ports.files import Folder

if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

_HEADER = const(3)
_CHECK = const(4)
_PIECE = const(64)
_SMALLEST_BUFFER = const(256)
_ERASED = b"\xff" * _PIECE
_NO_SPACE = const(28)


class NvmFolder(Folder):
    """A folder of small files in CircuitPython's non-volatile memory."""

    def __init__(self, nvm: bytearray) -> None:
        super().__init__("nvm")
        self._nvm = nvm

    def size(self, name: str) -> "int | None":
        gc.collect()  # A bench asks this for each device, whose garbage would cut the heap up.
        place = find_files(self._nvm)[0].get(name)
        return place and place[1] - place[0]

    def read(self, name: str) -> "list[bytes]":
        lines, rest = [], b""
        for piece in _pieces(self._nvm, *find_files(self._nvm)[0][name]):
            *whole, rest = (rest + piece).split(b"\n")
            lines += [line + b"\n" for line in whole]
        return lines + [rest] if rest else lines

    def write(self, name: str, lines: "list[bytes]") -> None:
        self._change([(name, lines)])

    def _rename(self, old: str, new: str) -> None:
        self._change([(new, self.read(old)), (old, [])])

    def _change(self, changes: "list[tuple[str, list[bytes]]]") -> None:
        """A file without content is no file."""
        nvm = self._nvm
        files, at = find_files(nvm)
        added = [part for name, lines in changes for part in _entry(name, lines)]
        end = at + sum(map(len, added))
        if end <= len(nvm) and all(map(_ERASED.startswith, _pieces(nvm, at, end))):
            for part in added:
                nvm[at : at + len(part)] = part
                at += len(part)
            return
        changed = dict(changes)
        kept = sorted(
            (start - len(name) - _HEADER, end + _CHECK)
            for name, (start, end) in files.items()
            if name not in changed
        )
        added = [part for name, lines in changes if lines for part in _entry(name, lines)]
        if sum(end - start for start, end in kept) + sum(map(len, added)) > len(nvm):
            raise OSError(_NO_SPACE, f"the NVM holds only {len(nvm)} bytes")
        _rewrite(nvm, kept, added)


def find_files(nvm: bytearray) -> "tuple[dict[str, tuple[int, int]], int]":
    """Where each file's content starts and ends, and where the intact entries end."""
    files, at = {}, 0
    while at + _HEADER <= len(nvm):
        name_size, size = unpack(">BH", nvm[at : at + _HEADER])
        start = at + _HEADER + name_size
        end = start + size
        if end + _CHECK > len(nvm) or nvm[end : end + _CHECK] != _check(_pieces(nvm, at, end)):
            break
        files[bytes(nvm[at + _HEADER : start]).decode()] = start, end
        at = end + _CHECK
    return {name: place for name, place in files.items() if place[0] < place[1]}, at


def _pieces(nvm: bytearray, start: int, end: int) -> "Iterable[bytes]":
    for at in range(start, end, _PIECE):
        yield bytes(nvm[at : min(at + _PIECE, end)])


def _rewrite(nvm: bytearray, kept: "list[tuple[int, int]]", added: "list[bytes]") -> None:
    """Each buffer costs an erase. What is kept only moves down, so it is read in time."""
    buffer = _largest_buffer(len(nvm))
    log = _log(nvm, kept, added)
    for at in range(0, len(nvm), len(buffer)):
        for index in range(len(buffer)):
            buffer[index] = next(log)
        nvm[at : at + len(buffer)] = buffer


def _log(nvm: bytearray, kept: "list[tuple[int, int]]", added: "list[bytes]") -> "Iterator[int]":
    for start, end in kept:
        for piece in _pieces(nvm, start, end):
            yield from piece
    for part in added:
        yield from part
    while True:
        yield from _ERASED


def _largest_buffer(size: int) -> bytearray:
    while size > _SMALLEST_BUFFER:
        try:
            return bytearray(size)
        except MemoryError:
            size //= 2
    return bytearray(size)


def _entry(name: str, lines: "list[bytes]") -> "list[bytes]":
    size = sum(map(len, lines))
    if size > 0xFFFF:
        raise OSError(_NO_SPACE, "it is too large for the NVM")
    parts = [pack(">BH", len(name), size) + name.encode()] + lines
    return parts + [_check(parts)]


def _check(parts: "Iterable[bytes]") -> bytes:
    crc = 0
    for part in parts:
        crc = crc32(part, crc)
    return pack(">L", crc)
