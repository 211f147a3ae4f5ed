"""One armed fault: what it does, to whom, and how often."""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.signals import Integer, Number

if TYPE_CHECKING:
    from mccfw.devices.base import Device

SILENT = "silent"
DELAY = "delay"
BAD_CHECK = "bad-check"
TRUNCATE = "truncate"
GAP = "gap"
NOISE = "noise"
WRONG_ADDRESS = "wrong-address"
EXCEPTION = "exception"
OFFLINE = "offline"
REBOOT = "reboot"

# These keep a request from its unit. The rest spoil the reply to one that was carried out.
ON_REQUESTS = (EXCEPTION, OFFLINE, REBOOT)
ON_UNANSWERED = (OFFLINE, REBOOT)  # for a request that cannot be refused
ON_REPLIES = (SILENT, DELAY, BAD_CHECK, TRUNCATE, GAP, NOISE, WRONG_ADDRESS)

MOST_NOISE = const(32)
_MS = Integer("", 0, 600_000)
# What each value may be, and its default. For truncate and wrong-address, 0 leaves it to the reply.
_VALUES = {
    DELAY: (_MS, 1000),
    GAP: (_MS, 100),
    REBOOT: (_MS, 0),
    TRUNCATE: (Integer("", 1, 255), 0),
    NOISE: (Integer("", 1, MOST_NOISE), 3),
    WRONG_ADDRESS: (Integer("", 1, 255), 0),
    EXCEPTION: (Integer("", 1, 255), 4),
}
_COUNT = Integer("", 1, 1_000_000)
_PROBABILITY = Number("", 0, 1)
_SEED = Integer("", 0, 1_000_000)

_FOR_EVER = const(-1)
_STATES = const(0xFFFF)


class Fault:
    """One armed fault: what it does, to which device, and how often."""

    def __init__(self, device: "Device", kind: str, request: dict, now: int, ms: int) -> None:
        self.device = device
        self.target = device.endpoint()
        self.kind = kind
        self.armed_at = now
        self.ms = ms  # how long it lasts; 0 is until it is cleared
        self.triggered = False  # for the main loop: a reboot is due
        signal, self.value = _VALUES.get(kind, (None, 0))
        if "value" in request:
            if signal is None:
                raise ValueError(f"{kind} takes no value")
            self.value = signal.parse(kind, request["value"])
        self.left = _COUNT.parse("count", request["count"]) if "count" in request else _FOR_EVER
        self._threshold = round(
            _STATES * _PROBABILITY.parse("probability", request.get("probability", 1))
        )
        # Small seeds would begin with small numbers.
        self._state = (_SEED.parse("seed", request.get("seed", 0)) + 1) * 40503 % _STATES + 1

    def triggers(self) -> bool:
        """Whether the fault acts this time. If so, that is taken off its count."""
        if not self.left or self.random() > self._threshold:
            return False
        if self.left > 0:
            self.left -= 1
        return True

    def random(self) -> int:
        """The fault's next pseudo-random number.

        A 16-bit xorshift: the same on every interpreter, and within a board's small integers.
        """
        x = self._state
        x ^= x << 7 & 0xFFFF
        x ^= x >> 9
        self._state = x = x ^ x << 8 & 0xFFFF
        return x
