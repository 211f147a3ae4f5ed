"""How long it is since something was heard."""

from mccfw.compat import const

_LONGEST_MS = const(1 << 20)


class SilenceTimer:
    """Counts the milliseconds since something was last heard."""

    def __init__(self) -> None:
        self.end()

    def end(self) -> None:
        """Start again from 0: something has been heard."""
        self.ms, self._just_ended = 0, True

    def lengthen(self, ms: int) -> int:
        """Add `ms` to the silence, and return its length.

        The main loop takes frames first, so the time that it reports next passed before them, and
        does not count.
        """
        self.ms = 0 if self._just_ended else min(self.ms + ms, _LONGEST_MS)
        self._just_ended = False
        return self.ms
