"""What each platform provides: serial ports, a console, a clock and a way to wait."""

import json

from mccfw.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from mccfw.line import Answer, Line, Receiver
    from mccfw.ports.can import CanPort
    from mccfw.ports.files import Folder

_TICKS_MASK = const((1 << 29) - 1)  # the shortest period among the platforms
_WARNINGS_KEPT = const(8)


def elapsed(now: int, then: int) -> int:
    """Milliseconds between two ticks less than six days apart, across any wrap."""
    return (now - then) & _TICKS_MASK


class Port:
    """One line."""

    COUNTERS: "tuple[str, ...]" = ()

    TIMES_CHARACTERS = False  # and so sets a burst's flags
    SLICE_MS = 1  # how long the main loop may step the plant before it turns to this port again

    listening = False  # for the rest of a frame
    takes_time = True  # as a wire does

    def route(self, receiver: "Receiver", calls: int) -> None:
        """Before `start`, and whenever the way to the slave changes. `calls` is its depth."""
        raise NotImplementedError

    def start(self) -> None:
        """Begin to listen."""

    def send(self, data: bytearray, count: int) -> None:
        """Send a reply once the line has been quiet for long enough. Called from `receiver`."""
        raise NotImplementedError

    def is_free(self) -> bool:
        """Whether everything that was sent has left."""
        raise NotImplementedError

    def flush(self) -> None:
        """Follows a `send` from the main loop, which needs a free port and interrupts off."""

    def poll(self, now: int) -> "Exception | None":
        """Do the main loop's share of the work. Returns what the reply path raised, if anything."""
        raise NotImplementedError

    def apply_baud(self) -> None:
        """The line's rate has changed."""

    def apply_turnaround(self) -> None:
        """Only its turnaround has."""
        self.apply_baud()

    def close(self) -> None:
        """Leave the driver off and interrupts stopped."""


class Network:
    """A TCP address on which masters are served."""

    def masters(self) -> int:
        raise NotImplementedError

    def busy(self, now: int) -> bool:
        raise NotImplementedError

    def idle_ms(self, now: int, ms: int) -> int:
        """`ms`, or less if something here falls due sooner."""
        raise NotImplementedError

    def poll(self, now: int) -> None:
        raise NotImplementedError

    def enable(self, on: bool) -> None:
        """While it is off, it hangs up on everyone."""
        raise NotImplementedError

    def close(self) -> None:
        raise NotImplementedError


class Platform:
    RECORD_BYTES = 4096

    warnings: "list[str]" = []  # the latest, for whoever was not listening at the time
    details: "dict[str, object]" = {}  # for `info`
    task = bytearray(1)  # what the main loop is doing, for after a hang

    def keep_alive(self) -> None:
        """The main loop is making progress."""

    def open_folder(self, path: str) -> "Folder":
        from mccfw.ports.files import Folder

        return Folder(path)

    def tidy_heap(self, building: bool) -> None:
        """A bench is about to be built, or has been."""

    def collect_garbage(self) -> None:
        """Between modules and between devices. Their garbage would leave a heap in small holes."""

    def ticks_ms(self) -> int:
        raise NotImplementedError

    def unix_time(self) -> int:
        """In seconds, or 0 where there is no calendar."""
        return 0

    def open_port(self, index: int, line: "Line", port_config: dict) -> Port:
        raise NotImplementedError

    def open_can(self, index: int, line: "Line", port_config: dict) -> "CanPort":
        raise NotImplementedError

    def listen(self, host: str, port: int, answer: "Answer") -> Network:
        raise NotImplementedError

    def wait(self, ms: int) -> None:
        """Sleep for at most this long, and less if a port or the console needs attention."""
        raise NotImplementedError

    def read_console(self) -> bytes:
        """Whatever has arrived. Raises EOFError when the console has gone for good."""
        raise NotImplementedError

    def write_console(self, line: str) -> None:
        raise NotImplementedError

    def announce(self, event: str, **details: object) -> None:
        details["event"] = event
        self.write_console(json.dumps(details))

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings = self.warnings[1 - _WARNINGS_KEPT :] + [message]
            self.announce("warning", message=message)
