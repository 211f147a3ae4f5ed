"""What the runtime gives a device, and what it expects of one."""

from mccfw.compat import TYPE_CHECKING
from mccfw.protocols import DEVICENET, MCD, MODBUS
from mccfw.signals import no_such_signal, read

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Sequence
    from typing import Any

    from mccfw.line import Line
    from mccfw.protocols.devicenet.node import Node
    from mccfw.protocols.mcd import McdStation
    from mccfw.protocols.mcd_master import McdMaster
    from mccfw.protocols.modbus.unit import Unit
    from mccfw.protocols.profibus.station import DpStation
    from mccfw.protocols.writes import WriteQueue
    from mccfw.signals import Signal, Value

    Record = Sequence[Any]  # a stored value: its section, its key there, and itself


def _stand_still(_model: "Model") -> None:
    """No time passes until the bench has started."""


class BusContext:
    """What a device knows of its bus: the protocol, the line and the queue of writes."""

    takes_time = True  # as a wire does
    unix_time = 0  # when the bench was built, if that is known

    def __init__(self, protocol: str, line: "Line", writes: "WriteQueue") -> None:
        self.protocol = protocol
        self.line = line
        self.writes = writes
        self.changed = False  # a device sets this when it has a new address or `baud`
        # Steps a model to the present, so that a command acts when it comes and no sooner.
        self.catch_up: Callable[[Model], None] = _stand_still


class Model:
    """Anything that has signals and changes with time: a device, or a gateway's motor."""

    SIGNALS: "dict[str, Signal]" = {}

    name = ""
    stepped_at = 0  # the runtime's tick at the last step
    starter: "Any" = None  # the plant of a model with a motor; it has `preheat`

    def step(self, ms: int) -> "int | None":
        """Let `ms` of real time pass, for the plant and for the bus's timeouts.

        Returns in how many milliseconds it has an event to show, if that should not wait.
        """

    def advance(self, ms: int) -> None:
        """Let `ms` pass for the plant alone, as when a test skips time."""

    def is_tripped(self) -> bool:
        """Whether the model's motor has tripped."""
        return False

    def signal_names(self) -> "list[str]":
        """The names that `get` takes."""
        return sorted(self.SIGNALS)

    def get(self, name: str) -> object:
        """A signal's present value. Raises RequestError if there is no such signal."""
        return read(self._holder(name), name)

    def set(self, name: str, value: object) -> None:
        """Check a value and give it to a signal. Raises ValueError if the value is refused."""
        self.store(name, self.signal(name).parse(name, value))

    def store(self, name: str, value: "Value") -> None:
        """Give a signal a value that has been checked, and bring the plant up to date with it.

        A plant sees a change only as a segment begins. So a model with a `starter` leaves this
        method alone, and overrides the four that follow.
        """
        starter = self.starter
        if starter is None:
            self.assign(name, value)
            return
        starter.end_segment()
        try:
            if name == "thermal":
                starter.preheat(value)
            else:
                self.assign(name, value)
            if self.obeys_button(name):
                self.press(value)
        finally:  # even after a refusal, or whatever was due would come late
            starter.update()
        self.refresh()

    def assign(self, name: str, value: "Value") -> None:
        """Put a signal's value where it is kept. By default that is the attribute of its name."""
        setattr(self._holder(name), name, value)

    def obeys_button(self, name: str) -> bool:
        """Whether this signal is a local control, such as `terminal`, that has control now."""
        return False

    def press(self, command: str) -> None:
        """Carry out a local control's command, such as "stop"."""
        raise NotImplementedError

    def refresh(self) -> None:
        """Publish the plant's present state to the bus."""
        raise NotImplementedError

    def signal(self, name: str) -> "Signal":
        """The Signal of this name. Raises RequestError if there is none."""
        if name not in self.SIGNALS:
            raise no_such_signal(self.name, name)
        return self.SIGNALS[name]

    def _holder(self, name: str) -> object:
        part = self.signal(name).part
        return getattr(self, part) if part else self


class Device(Model):
    """A model with an address on a bus.

    The runtime makes it, stores the bench's settings, and calls `link`, `restore` and `boot`.
    """

    # Reads the map that the host compiled for this kind, from its path and its header.
    MAP: "Callable[[str, dict], Any]"

    # The reply path's view of the device: whichever the bus's protocol needs.
    station: "McdStation"
    unit: "Unit"
    dp: "DpStation"
    node: "Node"

    parts: "Sequence[Model]" = ()  # stepped one by one, so that none holds up the main loop
    kind = ""
    subnetwork = ""  # the name of a bus on which it is the master
    powered = True

    def __init__(self, name: str, address: int, context: BusContext, map_file: object) -> None:
        self.name = name
        self.context = context
        self.baud = context.line.baud

    def endpoint(self) -> "McdStation | Unit | DpStation | Node":
        """The object that answers for this device in its bus's protocol."""
        protocol = self.context.protocol
        if protocol == DEVICENET:
            return self.node
        return self.station if protocol == MCD else self.unit if protocol == MODBUS else self.dp

    def address(self) -> int:
        """The address at which the device answers now."""
        return self.endpoint().address

    def conditions(self) -> "dict[str, Signal]":
        """The signals that a fault can impose for a while."""
        return self.SIGNALS

    def link(self, devices: "list[Device]") -> None:
        """Find any partner among `devices`. Called once every device of the bench exists."""

    def take_subnetwork(self, master: "McdMaster", context: BusContext) -> None:
        """Take the master of the bus that `subnetwork` names. Only a gateway has one."""
        raise NotImplementedError

    def boot(self) -> None:
        """Begin to act. Called once the bench's settings and the stored ones are in place."""

    def on_bus_changed(self) -> None:
        """Called when the line's bit rate, or `powered`, may have changed."""

    def power_changed(self) -> None:
        """Called when the device's control supply has gone or come back: see `powered`."""

    # Stored settings.

    def restore(self, records: "list[Record]") -> bool:
        """Apply stored settings over the bench's. Returns whether all of them were accepted."""
        return not records

    def records(self) -> "Iterable[Record]":
        """The values to store: those that differ from the bench's and outlast a restart."""
        return ()

    def revision(self) -> int:
        """A number that changes whenever `records` may have changed."""
        return 0

    def checkpoint(self) -> None:
        """Bring into `records` the values that change too often to be saved each time."""
