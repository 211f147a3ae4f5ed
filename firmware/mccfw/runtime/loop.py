"""The main loop: the model path, and whatever a port leaves to it.

What runs on every turn or step is kept in small functions. MicroPython takes a frame of more
than 11 words from the heap, and freeing it sends the next allocation searching from far back.
Calls are kept shallow too, since the reply path has to fit on the stack above them.
"""

from mccfw import kernels
from mccfw.compat import TYPE_CHECKING, const, min
from mccfw.runtime.bench import Bench
from mccfw.runtime.control import ControlChannel
from mccfw.runtime.factory import unload_extras
from mccfw.runtime.operations import Operations

if TYPE_CHECKING:
    from collections.abc import Callable

    from mccfw.ports import Platform
    from mccfw.runtime.bus import Bus

_LONGEST_IDLE_MS = const(1000)

# Its tasks.
_BUSES = const(1)
_PLANT = const(2)
_SAVING = const(3)
_CONSOLE = const(4)


class Loop:
    """The main loop: it builds a bench from a directory, and serves it."""

    bench: Bench
    _operations: Operations
    address_shift = 0
    has_served = False

    def __init__(self, directory: str, platform: "Platform") -> None:
        self._directory = directory
        self._platform = platform
        self._control = ControlChannel(self._find, platform.write_console)
        self._task = platform.task
        self._maps: dict[str, object] = {}
        self._idle_ms = 0
        self._build(stored=True)

    def serve(self) -> None:
        """Serve the bench until the console closes, or Ctrl-C is typed on it."""
        try:
            self.start()
            while True:
                self.turn()
                self.between_turns()
        except EOFError:
            pass
        finally:
            self.finish()

    def start(self) -> None:
        """Start the bench, and announce `ready`."""
        self._start()
        self.has_served = True
        self._platform.announce("ready", crc=kernels.CRC)

    def turn(self) -> None:
        """Wait for work, then serve the buses, the plant, the stored settings and the console."""
        self._task[0] = _BUSES
        self._platform.wait(self._idle_ms)
        self.bench.now = self._platform.ticks_ms()
        self._idle_ms = _LONGEST_IDLE_MS
        for bus in self.bench.buses:
            self._poll_port(bus, self.bench.now)
            bus.context.writes.drain()
            self._service_bus(bus, self.bench.now)
        self._task[0] = _PLANT
        self._idle_ms = min(self._idle_ms, self.bench.step_round())
        if self.bench.due_early:
            self._idle_ms = min(self._idle_ms, self.bench.step_due_early())
        self._task[0] = _SAVING
        if self.bench.store:
            self.bench.store.service(self.bench.now)
        self._task[0] = _CONSOLE
        typed = self._platform.read_console()
        if typed:
            self._control.feed(typed)
            self._after_requests()

    def between_turns(self) -> None:
        """Called after each turn, for whatever a platform adds."""

    def finish(self) -> None:
        """Turn the drivers off and save the settings, however far it has got."""
        if hasattr(self, "bench"):
            self.bench.close()
            self.bench.save()
            self.bench.dismantle()

    def _build(self, stored: bool) -> None:
        self._platform.tidy_heap(building=True)
        from mccfw.construction import release

        self.bench = Bench(self._directory, self._platform, stored, self.address_shift, self._maps)
        self._operations = Operations(self.bench, self._platform)
        release()

    def _start(self) -> None:
        self._platform.tidy_heap(building=False)
        self.bench.start()

    def _find(self, request: dict) -> "Callable[[dict], object]":
        return self._reset if request.get("op") == "reset" else self._operations.find(request)

    def _reset(self, _request: dict) -> None:
        """Build the bench anew from its file. What was stored is left as it is.

        A failure ends the loop. As a mere refusal, it would leave half a bench running.
        """
        try:
            self.bench.close()
            self.bench.save()
            rates = [bus.line.baud for bus in self.bench.buses]
            self.bench.dismantle()
            del self.bench, self._operations
            unload_extras()
            self._platform.warnings = []
            self._build(stored=False)
            self._start()
        except MemoryError as error:
            raise OSError(f"the heap is too fragmented to build the bench again: {error}") from None
        except (ValueError, RuntimeError) as error:
            raise OSError(f"the bench could not be started again: {error}") from None
        for bus, baud in zip(self.bench.buses, rates):
            if bus.line.baud != baud:
                self._platform.announce("rate", bus=bus.name, baud=bus.line.baud)

    def _poll_port(self, bus: "Bus", now: int) -> None:
        if bus.injector:  # first, so that a fault whose time is up spares what has just come
            bus.service_faults(bus.injector, now)
        raised = bus.port.poll(now)
        if raised:
            self._report(bus, raised)

    def _service_bus(self, bus: "Bus", now: int) -> None:
        if bus.service:
            self._idle_ms = min(self._idle_ms, bus.service(now))
        if bus.network:
            bus.network.poll(now)
        if bus.context.changed:
            bus.update_address_table()
        if bus.injector:
            self._idle_ms = min(self._idle_ms, bus.service_faults(bus.injector, now))

    def _after_requests(self) -> None:
        self._idle_ms = 0
        for bus in self.bench.buses:  # a request to a device on one may have changed another
            if bus.context.changed:
                bus.update_address_table()

    def _report(self, bus: "Bus", raised: Exception) -> None:
        bus.internal_errors += 1
        self._platform.announce("error", bus=bus.name, message=repr(raised))
