"""Makes a littlefs that MicroPython mounts as its own."""

from typing import Any

from mccsim.boards.building.files import Files
from mccsim.boards.uf2 import SECTOR
from mccsim.errors import MissingToolError, UsageError

# As MicroPython's _boot.py and vfs_lfsx.c set it up. 1.24 reads version 2.1 of the format.
_SETTINGS: dict[str, Any] = {
    "block_size": SECTOR,
    "read_size": 32,
    "prog_size": 256,
    "cache_size": 1024,
}
_DISK_VERSION = 0x0002_0001


class _Flash:
    """A block device that keeps each sector that littlefs has so much as read.

    A folder is a pair of sectors, of which littlefs writes one and later believes the newer. So the
    other has to be erased on the board too, or an old folder there could win.
    """

    def __init__(self) -> None:
        self.sectors: dict[int, bytearray] = {}

    def read(self, _config: object, block: int, offset: int, size: int) -> bytearray:
        return self._sector(block)[offset : offset + size]

    def prog(self, _config: object, block: int, offset: int, data: bytes) -> int:
        self._sector(block)[offset : offset + len(data)] = data
        return 0

    def erase(self, config: object, block: int) -> int:
        return self.prog(config, block, 0, b"\xff" * SECTOR)

    def sync(self, _config: object) -> int:
        return 0

    def _sector(self, block: int) -> bytearray:
        return self.sectors.setdefault(block, bytearray(b"\xff" * SECTOR))


def sectors_holding(files: Files, place: range) -> dict[int, bytes]:
    """By their offsets in the flash. What the other sectors of `place` hold does not matter."""
    try:
        from littlefs import LittleFS, LittleFSError
    except ImportError:
        raise MissingToolError(
            "a UF2 with files needs littlefs-python; `pip install littlefs-python`"
        ) from None
    flash: Any = _Flash()
    count = len(place) // SECTOR
    volume = LittleFS(
        flash, mount=False, block_count=count, disk_version=_DISK_VERSION, **_SETTINGS
    )
    try:
        volume.format()
        volume.mount()
        for path, data in files.items():
            volume.makedirs("/" + path.rpartition("/")[0], exist_ok=True)
            with volume.open(path, "wb") as file:
                file.write(data)
        volume.unmount()
    except LittleFSError as error:
        raise UsageError(
            f"the files do not fit the image's {len(place) >> 10} KB for them ({error}); "
            "use smaller maps, or fewer names in them"
        ) from None
    return {place.start + SECTOR * block: bytes(data) for block, data in flash.sectors.items()}
