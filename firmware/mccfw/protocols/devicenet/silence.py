"""How long it is since something was heard."""

from mccfw.compat import const

_LONGEST_MS = const(1 << 20)


class SilenceTimer:
    def __init__(self) -> None:
        self.end()

    def end(self) -> None:
        self.ms, self._just_ended = 0, True

    def lengthen(self, ms: int) -> int:
        """A turn takes its frames first, so the time that it then reports passed before them."""
        self.ms = 0 if self._just_ended else min(self.ms + ms, _LONGEST_MS)
        self._just_ended = False
        return self.ms
