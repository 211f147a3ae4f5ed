"""A new CIRCUITPY drive with files on it: FAT12 with long names, and no partition table.

The layout is that of Microsoft's "FAT32 File System Specification", version 1.03.
"""

import struct

from mccsim.errors import UsageError

SIZE = 1 << 20

_SECTOR = 512  # and a cluster
_FAT_SECTORS = 6
_ROOT_ENTRIES = 512
_ENTRY = 32
_ROOT_AT = (1 + _FAT_SECTORS) * _SECTOR
_DATA_AT = _ROOT_AT + _ROOT_ENTRIES * _ENTRY
_FIRST_CLUSTER = 2
_MEDIA = 0xF8
_END_OF_CHAIN = 0xFFF
_LABEL = b"CIRCUITPY  "
_IS_LABEL, _IS_FOLDER, _IS_FILE, _IS_LONG_NAME = 0x08, 0x10, 0x20, 0x0F
_LAST_PART = 0x40
_PART_BYTES = 26  # of a long name, in one entry
_FIRST_DATE = 0x21  # 1 January 1980

_Tree = dict[str, "bytes | _Tree"]


def volume(files: dict[str, bytes]) -> bytes:
    """Its first sectors, up to the last that is in use."""
    tree: _Tree = {}
    for path, data in files.items():
        *parents, name = path.split("/")
        folder = tree
        for parent in parents:
            folder = folder.setdefault(parent, {})
            assert isinstance(folder, dict)
        folder[name] = data
    clusters = _Clusters()
    root = _entry(_LABEL, _IS_LABEL, 0) + _store_contents(tree, clusters, 0)
    if _DATA_AT + len(clusters.data) > SIZE:
        raise UsageError(
            f"the bench takes {len(clusters.data) >> 10} KB of flash, and CircuitPython's drive "
            f"has {(SIZE - _DATA_AT) >> 10}; use smaller maps, or fewer names in them"
        )
    table = clusters.table().ljust(_FAT_SECTORS * _SECTOR, b"\0")
    return _boot_sector() + table + root.ljust(_ROOT_ENTRIES * _ENTRY, b"\0") + clusters.data


class _Clusters:
    def __init__(self) -> None:
        self.data = bytearray()
        self._next = [0xF00 | _MEDIA, _END_OF_CHAIN]

    def reserve(self, size: int) -> int:
        """Returns the first cluster, which is 0 for an empty file."""
        first, count = len(self._next), -(-size // _SECTOR)
        if not count:
            return 0
        self._next += [*range(first + 1, first + count), _END_OF_CHAIN]
        self.data += bytes(count * _SECTOR)
        return first

    def fill(self, first: int, content: bytes) -> None:
        at = (first - _FIRST_CLUSTER) * _SECTOR
        self.data[at : at + len(content)] = content

    def table(self) -> bytes:
        """Two entries of 12 bits share three bytes."""
        pairs = zip(self._next[::2], [*self._next[1::2], 0], strict=False)
        return b"".join((even | odd << 12).to_bytes(3, "little") for even, odd in pairs)


def _store_contents(tree: _Tree, clusters: _Clusters, own_cluster: int) -> bytes:
    """Returns the folder's entries for them."""
    entries = b""
    for number, (name, content) in enumerate(tree.items(), 1):
        short_name = f"F~{number}".ljust(11).encode()
        entries += _long_name(name, short_name)
        if isinstance(content, dict):
            count = 2 + sum(1 + len(_name_parts(inner)) for inner in content)
            first = clusters.reserve(count * _ENTRY)
            dots = _entry(b".", _IS_FOLDER, first) + _entry(b"..", _IS_FOLDER, own_cluster)
            clusters.fill(first, dots + _store_contents(content, clusters, first))
            entries += _entry(short_name, _IS_FOLDER, first)
        else:
            first = clusters.reserve(len(content))
            clusters.fill(first, content)
            entries += _entry(short_name, _IS_FILE, first, len(content))
    return entries


def _entry(short_name: bytes, attributes: int, cluster: int, size: int = 0) -> bytes:
    return struct.pack("<11sB12xHHI", short_name.ljust(11), attributes, _FIRST_DATE, cluster, size)


def _name_parts(name: str) -> list[bytes]:
    text = name.encode("utf-16-le")
    parts = [text[at : at + _PART_BYTES] for at in range(0, len(text), _PART_BYTES)]
    return [(part + b"\0\0").ljust(_PART_BYTES, b"\xff")[:_PART_BYTES] for part in parts]


def _long_name(name: str, short_name: bytes) -> bytes:
    """Its entries go in front of the file's own, the last part first."""
    checksum = 0
    for byte in short_name:
        checksum = ((checksum << 7) + (checksum >> 1) + byte) & 0xFF
    parts, entries = _name_parts(name), b""
    for number, part in enumerate(parts, 1):
        order = number | _LAST_PART if number == len(parts) else number
        fields = order, part[:10], _IS_LONG_NAME, checksum, part[10:22], part[22:]
        entries = struct.pack("<B10sBxB12s2x4s", *fields) + entries
    return entries


def _boot_sector() -> bytes:
    sizes = _SECTOR, 1, 1, 1, _ROOT_ENTRIES, SIZE // _SECTOR, _MEDIA, _FAT_SECTORS
    start = b"\xeb\xfe\x90MSDOS5.0" + struct.pack("<HBHBHHBH", *sizes)
    extension = struct.pack("<12xBxBI11s8s", 0x80, 0x29, 0, _LABEL, b"FAT12   ")
    return (start + extension).ljust(_SECTOR - 2, b"\0") + b"\x55\xaa"
