"""CircuitPython's part of the emulated chip's flash: its drive, and stored settings in its NVM."""

from mccfw.ports.circuitpython.nvm import NvmFolder, find_files
from mccsim.boards.building.files import Files
from mccsim.boards.building.folder import SETTINGS, STACK_SETTING
from mccsim.boards.emulator import fat
from mccsim.errors import UsageError

_NVM_AT = 0xFF000
_DRIVE_AT = 0x100000
_NVM_BYTES = _DRIVE_AT - _NVM_AT
_BANNER = b"Adafruit CircuitPython "


def is_circuitpython(image: bytes) -> bool:
    """Whether a flash image holds CircuitPython."""
    return _BANNER in image


def with_drive(image: bytes, files: Files, stored: Files) -> bytes:
    """The flash's contents once the drive holds `files`, and the NVM holds `stored`."""
    if len(image) > _NVM_AT:
        raise UsageError(
            "the emulated chip takes a CircuitPython of up to 1020 KB, which leaves out those "
            "with Wi-Fi; use the UF2 for the Raspberry Pi Pico"
        )
    nvm = bytearray(b"\xff" * _NVM_BYTES)
    try:
        for name, content in stored.items():
            # The NVM has no empty files, and one that was set aside has to keep its name taken.
            NvmFolder(nvm).write(name, [content or b"\n"])
    except OSError:
        raise UsageError(
            f"the stored settings do not fit in the {_NVM_BYTES} bytes of CircuitPython's NVM; "
            "use another --state folder"
        ) from None
    return image.ljust(_NVM_AT, b"\xff") + nvm + fat.volume({SETTINGS: STACK_SETTING} | files)


def read_stored(flash: bytes) -> Files:
    """The stored settings' files in CircuitPython's NVM, from the whole flash."""
    nvm = bytearray(flash[_NVM_AT:_DRIVE_AT])
    files = {name: bytes(nvm[start:end]) for name, (start, end) in find_files(nvm)[0].items()}
    return {name: content if content.strip() else b"" for name, content in files.items()}
