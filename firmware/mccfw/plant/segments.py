"""How every plant keeps time.

Time passes in segments, within which every current is constant. A segment ends at the next
moment when something is due, worked out when it begins. `advance` only counts towards that
moment, so the results are the same however time is cut into steps, and a steady motor costs
almost nothing.
"""

from mccfw.compat import const, max

LONGEST_MS = const(1 << 28)  # three days: sums of two stay small integers on a board


class SegmentedPlant:
    """A plant whose time passes in segments, within which every current is constant.

    Call `end_segment` before changing its state, and `update` after any change at all.
    """

    def __init__(self) -> None:
        self.updates = 0  # changes with every segment
        self.age_ms = 0  # of the present segment
        self._length_ms = LONGEST_MS

    def advance(self, ms: int) -> None:
        """Let `ms` pass, and act on whatever falls due on the way."""
        while ms >= self._length_ms - self.age_ms:
            ms -= self._length_ms - self.age_ms
            self.age_ms = self._length_ms
            more_ms = self._prolong()
            if more_ms:
                self._length_ms += more_ms
                continue
            # This is `update` without the call, since a board's stack is short.
            self.end_segment()
            self._length_ms = max(1, self.begin_segment())
            self.updates = (self.updates + 1) & 0xFFFF
        self.age_ms += ms

    def left_ms(self) -> int:
        """Until the next moment when something is due."""
        return self._length_ms - self.age_ms

    def update(self) -> None:
        """Begin a new segment now, so that the plant acts on whatever has changed."""
        self.end_segment()
        self._length_ms = max(1, self.begin_segment())
        self.updates = (self.updates + 1) & 0xFFFF

    def end_segment(self) -> None:
        """Bring the plant's state up to the present. `update` has to follow."""
        ms = self.age_ms
        if ms:
            self.age_ms = 0
            self._elapse(ms)

    def _prolong(self) -> int:
        """A segment has run out. Returns how much longer it can last, if no current has changed."""
        return 0

    def begin_segment(self) -> int:
        """Act on whatever is due, and return how long nothing else will be."""
        raise NotImplementedError

    def _elapse(self, ms: int) -> None:
        raise NotImplementedError
