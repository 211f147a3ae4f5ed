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
    """The hardware or the stream under one bus: it receives bursts, and sends replies."""

    COUNTERS: "tuple[str, ...]" = ()

    TIMES_CHARACTERS = False  # and so sets a burst's flags
    SLICE_MS = 1  # how long the main loop may step the plant before it turns to this port again

    listening = False  # for the rest of a frame
    takes_time = True  # as a wire does

    def route(self, receiver: "Receiver", calls: int) -> None:
        """Pass received bursts to `receiver`, whose calls go `calls` deep.

        Called before `start`, and whenever the reply path changes.
        """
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
        """Start what the main loop gave `send`. The port must be free, and interrupts off."""

    def poll(self, now: int) -> "Exception | None":
        """Do the main loop's share of the work. Returns what the reply path raised, if anything."""
        raise NotImplementedError

    def apply_baud(self) -> None:
        """Apply the line's new bit rate."""

    def apply_turnaround(self) -> None:
        """Apply a new reply delay. The bit rate is unchanged."""
        self.apply_baud()

    def close(self) -> None:
        """Leave the driver off and interrupts stopped."""


class Network:
    """A TCP address on which masters are served."""

    def masters(self) -> int:
        """How many masters are connected."""
        raise NotImplementedError

    def busy(self, now: int) -> bool:
        """Whether a master has been heard lately, so that a save should wait."""
        raise NotImplementedError

    def idle_ms(self, now: int, ms: int) -> int:
        """How long the main loop may sleep: `ms`, or less if something falls due sooner."""
        raise NotImplementedError

    def poll(self, now: int) -> None:
        """Accept connections, answer requests and send what is waiting."""
        raise NotImplementedError

    def enable(self, on: bool) -> None:
        """Serve masters or not. While off, every connection is closed."""
        raise NotImplementedError

    def close(self) -> None:
        """Close every connection, and stop listening."""
        raise NotImplementedError


class Platform:
    """What the firmware needs of the machine under it: ports, a console, a clock and files."""

    RECORD_BYTES = 4096

    warnings: "list[str]" = []  # the latest, for whoever was not listening at the time
    details: "dict[str, object]" = {}  # for `info`
    task = bytearray(1)  # what the main loop is doing, for after a hang

    def keep_alive(self) -> None:
        """Feed the watchdog, if there is one."""

    def open_folder(self, path: str) -> "Folder":
        """A folder for stored settings. Files must be written only through this."""
        from mccfw.ports.files import Folder

        return Folder(path)

    def tidy_heap(self, building: bool) -> None:
        """Prepare the heap for building a bench, or for serving one that has been built."""

    def collect_garbage(self) -> None:
        """Collect garbage between modules and devices, so that a small heap does not fragment."""

    def ticks_ms(self) -> int:
        """A count of milliseconds that wraps. Use `elapsed` for a difference."""
        raise NotImplementedError

    def unix_time(self) -> int:
        """Seconds since 1970, or 0 where there is no calendar."""
        return 0

    def open_port(self, index: int, line: "Line", port_config: dict) -> Port:
        """Open the serial port of the bench's bus number `index`."""
        raise NotImplementedError

    def open_can(self, index: int, line: "Line", port_config: dict) -> "CanPort":
        """Open the CAN port of the bench's bus number `index`."""
        raise NotImplementedError

    def listen(self, host: str, port: int, answer: "Answer") -> Network:
        """Listen on a TCP address. `answer` turns received bytes into replies."""
        raise NotImplementedError

    def wait(self, ms: int) -> None:
        """Sleep for at most this long, and less if a port or the console needs attention."""
        raise NotImplementedError

    def read_console(self) -> bytes:
        """The bytes that have arrived on the console. Raises EOFError once it has closed."""
        raise NotImplementedError

    def write_console(self, line: str) -> None:
        """Write one line to the console."""
        raise NotImplementedError

    def announce(self, event: str, **details: object) -> None:
        """Tell the host of an event, as a line of JSON on the console."""
        details["event"] = event
        self.write_console(json.dumps(details))

    def warn(self, message: str) -> None:
        """Announce a warning and keep it for `info`, unless it is among the latest already."""
        if message not in self.warnings:
            self.warnings = self.warnings[1 - _WARNINGS_KEPT :] + [message]
            self.announce("warning", message=message)
