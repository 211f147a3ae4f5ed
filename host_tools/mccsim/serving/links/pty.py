"""--link: a pseudo-terminal, and a symlink to it. POSIX only."""

import fcntl
import io
import os
import select
import struct
import sys
import termios
import threading
import tty
import zlib
from contextlib import suppress
from pathlib import Path

from mccsim.errors import UsageError
from mccsim.serving.links.base import Link


class PtyLink(Link):
    """A link through a pseudo-terminal, which masters open as a serial port."""

    def open(self, path: Path, where: str) -> None:
        ours, theirs = os.openpty()
        # Holding the masters' end open as well keeps the terminal alive between them.
        self.callback(os.close, theirs)
        self.stream = self.enter_context(io.FileIO(ours, "r+b"))
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        os.set_blocking(theirs, False)
        _lock(theirs, path)
        terminal = os.ttyname(theirs)
        if sys.platform == "linux":
            with suppress(OSError):  # out of inotify instances: the link works without it
                self._discard_unheard_replies(theirs, terminal)
        try:
            if path.is_symlink() and _is_abandoned(path, terminal):
                path.unlink()
            path.symlink_to(terminal)
        except FileExistsError:
            raise UsageError(f"{where}: {path} exists; remove it or choose another path") from None
        except OSError as error:
            raise UsageError(f"{where}: cannot create {path}: {error.strerror}") from None
        self.callback(_remove_link, path.absolute(), terminal)
        self.description = str(path)

    def _discard_unheard_replies(self, theirs: int, terminal: str) -> None:
        """A terminal keeps what nobody read, and the next master would take it for its answer."""
        from inotify_simple import INotify, flags

        events = self.enter_context(INotify(nonblocking=True))
        uses = flags.OPEN | flags.CLOSE_WRITE | flags.CLOSE_NOWRITE
        watch = events.add_watch(terminal, uses)
        # The kernel merges equal events that are next to each other. These come in between.
        events.add_watch(os.path.dirname(terminal), uses)
        stop, stopping = os.pipe()
        self.callback(os.close, stop)

        def run() -> None:
            masters = 0
            while True:
                watched = [stop, events] if masters else [stop, events, theirs]
                if stop in select.select(watched, [], [])[0]:
                    return
                # Counted first, so that none of these can be for a master that opens meanwhile.
                (unread,) = struct.unpack("i", fcntl.ioctl(theirs, termios.FIONREAD, bytes(4)))
                for event in events.read(timeout=0):
                    if event.wd == watch:
                        masters = max(0, masters + (1 if event.mask & flags.OPEN else -1))
                if unread and not masters:
                    with suppress(BlockingIOError):
                        os.read(theirs, unread)

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        self.callback(thread.join)
        self.callback(os.close, stopping)


def _lock(terminal: int, link: Path) -> bool:
    """Mark the terminal as this link's. A master's `exclusive` is another kind of lock."""
    byte = zlib.crc32(os.fsencode(link.parent.resolve() / link.name))
    try:
        fcntl.lockf(terminal, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, byte)
    except OSError:
        return False
    return True


def _is_abandoned(link: Path, terminal: str) -> bool:
    """Whether a killed run left the link: its terminal is gone, or is a newer one of that name."""
    target = link.readlink()
    if not str(target).startswith(terminal.rstrip("0123456789")):
        return False
    if str(target) == terminal or not target.exists():
        return True
    if target.stat().st_ctime <= link.lstat().st_mtime:
        return False
    # A chmod makes a terminal look newer too.
    with io.FileIO(os.open(target, os.O_WRONLY | os.O_NOCTTY | os.O_NONBLOCK), "w") as other:
        return _lock(other.fileno(), link)


def _remove_link(link: Path, terminal: str) -> None:
    with suppress(OSError):
        if str(link.readlink()) == terminal:
            link.unlink()
