"""The two predefined connections, their watchdogs, and the master that has allocated them."""

from struct import pack

from mccfw.compat import const
from mccfw.protocols.devicenet import messages as m
from mccfw.protocols.devicenet.messages import ErrorResponse, sized
from mccfw.protocols.devicenet.silence import SilenceTimer

# States.
ABSENT = const(0)
CONFIGURING = const(1)
ESTABLISHED = const(3)
TIMED_OUT = const(4)
DEFERRED_DELETE = const(5)

RATE_ATTRIBUTE = const(9)

# What a timeout does. 0 leaves the connection timed out.
_AUTO_DELETE = const(1)
_AUTO_RESET = const(2)
_DEFER_DELETE = const(3)

_STATE_ATTRIBUTE = const(1)
_ACTION_ATTRIBUTE = const(12)
_EXPLICIT_RATE_MS = const(2500)
_PACKETS_MISSED = const(4)
_IDLE_MS = const(1000)


class Connection:
    """The explicit or the polled connection of a slave, with its inactivity watchdog."""

    def __init__(self, is_polled: bool) -> None:
        self.is_polled = is_polled
        self.state = ABSENT
        self.rate_ms = self.action = 0
        self._silence = SilenceTimer()

    def open(self) -> None:
        """Put the connection in the state that follows its allocation."""
        self._silence.end()
        if self.is_polled:
            self.state, self.rate_ms, self.action = CONFIGURING, 0, 0
        else:
            self.state, self.rate_ms, self.action = ESTABLISHED, _EXPLICIT_RATE_MS, _AUTO_DELETE

    def consume(self) -> bool:
        """Note that a message has come. Returns whether the connection's state accepts it."""
        if self.state not in (ESTABLISHED, DEFERRED_DELETE):
            return False
        self.reset()
        return True

    def reset(self) -> None:
        """The Reset service: restart the watchdog, and return to the established state."""
        if self.state == CONFIGURING:
            raise ErrorResponse(m.OBJECT_STATE_CONFLICT)
        self.state = ESTABLISHED
        self._silence.end()

    def supervise(self, ms: int) -> int:
        """Let `ms` pass for the watchdog. Returns how long the next call can wait."""
        if self.state != ESTABLISHED or not self.rate_ms:
            return _IDLE_MS
        left_ms = _PACKETS_MISSED * self.rate_ms - self._silence.lengthen(ms)
        if left_ms <= 0:
            self.state = (TIMED_OUT, ABSENT, ESTABLISHED, DEFERRED_DELETE)[self.action]
            self._silence.end()
        return max(left_ms, 0)

    def attributes(self) -> "dict[int, bytes]":
        """The attributes that can change, by number."""
        return {
            _STATE_ATTRIBUTE: bytes((self.state,)),
            RATE_ATTRIBUTE: pack("<H", self.rate_ms),
            _ACTION_ATTRIBUTE: bytes((self.action,)),
        }

    def set(self, attribute: int, value: bytes) -> "bytes | None":
        """Set an attribute. Returns the response's data, or None if it is not settable."""
        if attribute == RATE_ATTRIBUTE:
            self.rate_ms = int.from_bytes(sized(value, 2), "little")
            self._silence.end()
            if self.state == CONFIGURING:
                self.state = ESTABLISHED
            return value
        if attribute == _ACTION_ATTRIBUTE:
            if sized(value, 1)[0] > (_AUTO_RESET if self.is_polled else _DEFER_DELETE):
                raise ErrorResponse(m.INVALID_ATTRIBUTE_VALUE)
            self.action = value[0]
            return b""
        return None


class ConnectionSet:
    """A slave's Predefined Master/Slave Connection Set, and the master that owns it."""

    def __init__(self) -> None:
        self.explicit, self.polled = Connection(False), Connection(True)
        self.master = m.NOBODY
        self._suppression = 0

    def choice(self) -> int:
        """The allocation choice byte for the connections that exist now."""
        explicit = 0 if self.explicit.state == ABSENT else m.EXPLICIT
        polled = 0 if self.polled.state == ABSENT else m.POLLED
        return explicit | polled | self._suppression

    def allocate(self, choice: int, master: int) -> None:
        """The Allocate service. Raises ErrorResponse."""
        if master > m.LAST_MAC:
            raise ErrorResponse(m.INVALID_PARAMETER)
        chosen = self._chosen(choice, master)
        if any(connection.state not in (ABSENT, TIMED_OUT) for connection in chosen):
            raise ErrorResponse(m.ALREADY_IN_STATE, m.BAD_CHOICE)
        if not (choice | self.choice()) & m.EXPLICIT:  # without which no poll can be set up
            raise ErrorResponse(m.INVALID_ATTRIBUTE_VALUE, m.BAD_CHOICE)
        for connection in chosen:
            connection.open()
        self.master = master
        self._suppression |= choice & m.NO_ACKNOWLEDGE

    def release(self, choice: int, master: int) -> None:
        """The Release service. Raises ErrorResponse."""
        chosen = self._chosen(choice, master)
        if any(connection.state == ABSENT for connection in chosen):
            raise ErrorResponse(m.ALREADY_IN_STATE, m.BAD_CHOICE)
        for connection in chosen:
            connection.state = ABSENT
        self._free_if_unused()

    def supervise(self, ms: int) -> int:
        """Let `ms` pass for both watchdogs. Returns how long the next call can wait."""
        idle_ms = min(self.explicit.supervise(ms), self.polled.supervise(ms), _IDLE_MS)
        self._free_if_unused()
        return idle_ms

    def _chosen(self, choice: int, master: int) -> "list[Connection]":
        if self.master not in (m.NOBODY, master):
            raise ErrorResponse(m.OBJECT_STATE_CONFLICT, m.ANOTHER_MASTER)
        if choice & ~(m.EXPLICIT | m.POLLED | m.NO_ACKNOWLEDGE):
            raise ErrorResponse(m.RESOURCE_UNAVAILABLE, m.BAD_CHOICE)
        if not choice & (m.EXPLICIT | m.POLLED):
            raise ErrorResponse(m.INVALID_ATTRIBUTE_VALUE, m.BAD_CHOICE)
        pairs = ((m.EXPLICIT, self.explicit), (m.POLLED, self.polled))
        return [connection for bit, connection in pairs if choice & bit]

    def _free_if_unused(self) -> None:
        if ESTABLISHED not in (self.explicit.state, self.polled.state):
            self.explicit.state = self.polled.state = ABSENT
            self.master, self._suppression = m.NOBODY, 0
