"""A bench being served: its links, its firmware and its control address."""

import queue
import sys
import tempfile
import threading
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from mccsim.bench.state import claim
from mccsim.config.plan import Bus, Plan
from mccsim.control.hub import Hub, Message
from mccsim.errors import MccsimError, UsageError, warn
from mccsim.serving import runtimes
from mccsim.serving.links import open_link
from mccsim.system.network import Listener

_WAKE_SECONDS = 0.25  # Windows delivers Ctrl-C only between waits
_SAVE_SECONDS = 60


class Session(ExitStack):
    """Serves one plan until it is closed."""

    def __init__(self, plan: Plan) -> None:
        super().__init__()
        self._plan = plan
        self._buses = plan.buses
        self._events: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._printed: list[str] = []

    def start(
        self, runtime_name: str, control: str, image: Path | None, state: Path | None
    ) -> None:
        """Return once the firmware serves."""
        runtime = runtimes.load(runtime_name)
        runtime.check(self._buses, image)
        state = state and claim(state, self)
        listener = Listener(control, "--control")
        self.callback(listener.close)
        self._links = [open_link(bus, self) for bus in self._buses]
        with ExitStack() as probes:
            self._buses = [_with_tcp_port(bus, probes) for bus in self._buses]
        scratch = self.enter_context(tempfile.TemporaryDirectory(prefix="mccsim-"))
        self._runtime = self.enter_context(
            runtime(replace(self._plan, buses=self._buses), image, state)
        )
        hub = Hub(self._runtime.start(self._links, Path(scratch)), self._events.put)
        ready = self._service(until="ready")
        self._runtime.state_changed()
        if state:
            self.callback(self._save, hub)
        listener.start(hub.serve)
        self.control = listener.address
        self._summary = f"runtime={runtime_name} crc={ready['crc']}"

    def ports(self) -> dict[str, str]:
        """What a master opens, by the bus's name."""
        return {b.name: link.description for b, link in zip(self._buses, self._links, strict=True)}

    def tcp_addresses(self) -> dict[str, str]:
        return {bus.name: bus.modbus_tcp.target for bus in self._buses if bus.modbus_tcp}

    def ready_line(self) -> str:
        places = self.ports() | {f"{bus}.tcp": at for bus, at in self.tcp_addresses().items()}
        fields = " ".join(f"{name}={place}" for name, place in places.items())
        return f"ready {self._summary} control={self.control} {fields}"

    def serve_in_background(self) -> None:
        def serve() -> None:
            with suppress(MccsimError):  # whoever uses the control channel will find out
                self.serve_forever()

        threading.Thread(target=serve, name="session", daemon=True).start()

    def serve_forever(self) -> None:
        self._service(until="")

    def _service(self, until: str) -> Message:
        while True:
            try:
                event = self._events.get(timeout=_WAKE_SECONDS)
            except queue.Empty:
                continue
            kind = event["event"]
            if kind == until:
                return event
            if kind == "rate":
                index = [bus.name for bus in self._buses].index(event["bus"])
                self._links[index].set_baud(event["baud"])
                self._runtime.set_baud(index, event["baud"])
            elif kind == "saved":
                self._runtime.state_changed()
            elif kind == "warning":
                warn(event["message"])
            elif kind == "error":
                print(
                    f"mccsim: internal error on {event['bus']}: {event['message']}", file=sys.stderr
                )
            elif kind == "failed":
                self._printed.append(event["message"])
                raise self._failure()
            elif kind == "text" and not event["text"].startswith("MicroPython v"):
                self._printed.append(event["text"])
            elif kind in ("text", "closed"):  # the first: a board has fallen back to its prompt
                raise self._failure()

    def _save(self, hub: Hub) -> None:
        reply = hub.ask({"op": "save"}, _SAVE_SECONDS)
        if "error" in reply:
            warn(f"the latest settings may not have been stored: {reply['error']}")
        with suppress(MccsimError):  # the emulator has stopped, which has been reported
            self._runtime.state_changed()

    def _failure(self) -> MccsimError:
        last = self._printed[-1] if self._printed else "it gave no reason"
        if last.startswith("MemoryError"):
            return UsageError("the bench does not fit in the heap; use fewer or smaller devices")
        if last.startswith(("OSError", "ConnectionResetError", "BrokenPipeError")):
            return MccsimError(f"a link has failed ({last}); is the adapter still plugged in?")
        return MccsimError("\n".join(["the firmware stopped:", *(self._printed or [last])]))


def _with_tcp_port(bus: Bus, probes: ExitStack) -> Bus:
    """The firmware listens for itself, but MicroPython cannot tell which port it was given."""
    if bus.modbus_tcp is None:
        return bus
    probe = Listener(bus.modbus_tcp.target, bus.modbus_tcp.where)
    probes.callback(probe.close)
    return replace(bus, modbus_tcp=replace(bus.modbus_tcp, target=probe.address))
