"""PROFINET's blocks, and a reader that cannot run past the end of what came."""

import struct
from collections.abc import Iterator
from typing import Any


class MalformedError(Exception):
    """A frame is cut short, or contradicts itself. It is counted and dropped."""


class Reader:
    """Takes fields from received bytes. Raises MalformedError if they run out."""

    def __init__(self, data: bytes, order: str = ">") -> None:
        self._data = data
        self._order = order
        self._at = 0

    def __len__(self) -> int:
        return len(self._data) - self._at

    def take(self, count: int) -> bytes:
        if count > len(self):
            raise MalformedError(f"{count} bytes are due, and {len(self)} are left")
        self._at += count
        return self._data[self._at - count : self._at]

    def rest(self) -> bytes:
        return self.take(len(self))

    def fields(self, layout: str) -> tuple[Any, ...]:
        layout = self._order + layout
        return struct.unpack(layout, self.take(struct.calcsize(layout)))

    def word(self) -> int:
        return self.fields("H")[0]

    def counted(self) -> range:
        """Of the entries that follow their number."""
        return range(self.word())

    def align(self, size: int) -> None:
        """The padding after the last item may be left out."""
        self.take(min(-self._at % size, len(self)))

    def block(self) -> tuple[int, "Reader"]:
        """Its type, and what follows its version."""
        kind, length = self.fields("HH")
        content = Reader(self.take(length))
        content.take(2)
        return kind, content

    def blocks(self) -> Iterator[tuple[int, "Reader"]]:
        while self:
            yield self.block()


def pack(layout: str, *values: object) -> bytes:
    """As `struct.pack`, with the highest byte first."""
    return struct.pack(">" + layout, *values)


def block(kind: int, content: bytes, minor_version: int = 0) -> bytes:
    """A block: its type, its length and its version, and then `content`."""
    return pack("HHBB", kind, len(content) + 2, 1, minor_version) + content


def counted(entries: list[bytes]) -> bytes:
    """The entries, after a word that counts them."""
    return pack("H", len(entries)) + b"".join(entries)


def padded(data: bytes, size: int) -> bytes:
    """The data, with zeros up to a multiple of `size` bytes."""
    return data + bytes(-len(data) % size)
