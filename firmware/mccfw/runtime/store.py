"""Keeps each device's settings in a file, and decides when to write it."""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.ports import elapsed
from mccfw.runtime import state_file

if TYPE_CHECKING:
    from collections.abc import Callable

    from mccfw.devices.base import Device
    from mccfw.ports import Platform
    from mccfw.ports.files import Folder

_SCAN_MS = const(250)
_GATHER_MS = const(500)  # a master's writes come in bunches
_SPACING_MS = const(15_000)  # for the sake of the flash
_LONGEST_WAIT_MS = const(2000)  # for a quiet bus
_LARGEST_FILE = const(1 << 20)
_NO_SPACE = const(28)  # MicroPython has no name for it, and prints only the number


class _Entry:
    def __init__(self, device: "Device", file: str) -> None:
        self.device = device
        self.file = file
        self.revision: int | None = None  # the device's, when it was last saved
        self.checksum = b""  # the last line of what the file holds


class SettingsStore:
    """Keeps each device's settings in a file, and decides when to write it."""

    def __init__(
        self, folder: "Folder", platform: "Platform", may_save: "Callable[[int, bool], bool]"
    ) -> None:
        self.saves = 0
        self._folder = folder
        self._may_save = may_save
        self._platform = platform
        self._entries: list[_Entry] = []
        self._due: list[_Entry] = []
        self._scanned_at = self._due_at = 0
        self._changed_ms = 0  # how long a change has been waiting
        self._rested_ms = _SPACING_MS  # since the last save

    def start(self, now: int) -> None:
        """Begin to watch the devices for changes."""
        self._scanned_at = now

    def add_device(self, device: "Device", file: str) -> None:
        """Restore a device's settings from its file, and keep them there from now on."""
        entry = _Entry(device, file)
        records, problem = [], ""
        try:
            records = self._read(file)
        except (OSError, ValueError, MemoryError, RuntimeError) as error:
            problem = f"is damaged ({error}), so {device.name} starts from the bench's settings"
        accepted = device.restore(records)
        if not accepted:
            problem = f"holds settings that {device.name} no longer takes, so it has only the rest"
        if problem and not self._set_aside(file, problem):
            return
        self._entries.append(entry)
        if accepted:
            entry.revision = device.revision()
            entry.checksum = state_file.encode(device.records())[-1]
        else:
            self._save(entry)

    def service(self, now: int) -> None:
        """Save one changed device at most, so that the buses are served in between."""
        if self._due:
            if self._may_save(now, elapsed(now, self._due_at) >= _LONGEST_WAIT_MS):
                self._scanned_at = now  # the wait for quiet was no rest
                self._save(self._due.pop())
        elif elapsed(now, self._scanned_at) >= _SCAN_MS:
            self._scan(now)

    def flush(self) -> bool:
        """Save everything now. Returns whether that worked."""
        self._due = []
        saved = True
        for entry in self._entries:
            entry.device.checkpoint()
            if entry.revision != entry.device.revision():
                saved = self._save(entry) and saved
                self._platform.keep_alive()  # A hundred files outlast a board's watchdog.
        return saved

    def _scan(self, now: int) -> None:
        ms = elapsed(now, self._scanned_at)
        self._scanned_at = now
        self._rested_ms = min(self._rested_ms + ms, _SPACING_MS)
        changed = [entry for entry in self._entries if entry.revision != entry.device.revision()]
        self._changed_ms = self._changed_ms + ms if changed else 0
        if self._changed_ms >= _GATHER_MS and self._rested_ms == _SPACING_MS:
            self._due, self._due_at, self._changed_ms = changed, now, 0

    def _save(self, entry: _Entry) -> bool:
        revision = entry.device.revision()  # first, so that a write in between is saved again
        try:
            lines = state_file.encode(entry.device.records())
            if lines[-1] != entry.checksum:
                self._rested_ms = 0
                self._folder.write(entry.file, lines)
                self.saves += 1
                self._platform.announce("saved", unit=entry.device.name)
        except (OSError, MemoryError) as error:
            self._rested_ms = 0
            cause = "no space left" if error.args[:1] == (_NO_SPACE,) else error
            self._platform.warn(
                f"cannot save {self._folder.path}/{entry.file} ({cause}); will try again"
            )
            return False
        entry.revision, entry.checksum = revision, lines[-1]
        return True

    def _read(self, file: str) -> list:
        size = self._folder.size(file)
        if size is None:
            return []
        if size > _LARGEST_FILE:
            raise ValueError("it is over the limit of 1 MB")
        return state_file.decode(self._folder.read(file))

    def _set_aside(self, file: str, problem: str) -> bool:
        report = f"{self._folder.path}/{file} {problem}"
        try:
            self._platform.warn(f"{report}; it is kept as {self._folder.set_aside(file)}")
        except OSError as error:
            self._platform.warn(
                f"{report}; it cannot be moved ({error}), so nothing will be saved over it"
            )
            return False
        return True
