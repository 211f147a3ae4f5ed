"""The files in the emulated chip's flash, reached without running it."""

from littlefs import LittleFS, UserContext

from mccsim.errors import MccsimError

_BLOCK = 4096
_MAGIC_AT = 8
_LARGEST_FLASH = 16 << 20


def read_files(flash: bytes, folder: str = "") -> dict[str, bytes]:
    """Each file in a folder and below it, by its path from there."""
    files = _mount(flash)[0]
    found = {}
    for parent, _, names in files.walk("/" + folder) if folder in ("", *files.listdir("/")) else ():
        for path in (f"{parent}/{name}".lstrip("/") for name in names):
            with files.open(path, "rb") as file:
                found[path.removeprefix(folder).lstrip("/")] = file.read()
    return found


def with_files(flash: bytes, contents: dict[str, bytes]) -> bytes:
    """The flash's contents, with these added."""
    files, start = _mount(flash)
    for path, data in contents.items():
        files.makedirs("/" + path.rpartition("/")[0], exist_ok=True)
        with files.open(path, "wb") as file:
            file.write(data)
    return flash[:start] + bytes(files.context.buffer).rstrip(b"\xff")


def _mount(flash: bytes) -> tuple[LittleFS, int]:
    """MicroPython keeps littlefs at the end of the flash. Also returns where that is."""
    blocks = range(0, len(flash), _BLOCK)
    start = next((at for at in blocks if flash.startswith(b"littlefs", at + _MAGIC_AT)), None)
    if start is None:
        raise MccsimError("the flash has no file system; is the image MicroPython for a Pico?")
    # What has never been programmed is not handed over, and littlefs may look anywhere in it.
    context = UserContext(buffer=bytearray(flash[start:].ljust(_LARGEST_FLASH, b"\xff")))
    files = LittleFS(context, mount=False, block_size=_BLOCK, block_count=0, prog_size=256)
    files.mount()
    return files, start
