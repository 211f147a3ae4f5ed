"""The ABB MLink."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from mccsim.devices.mlink import events, modules
from mccsim.devices.mlink.submodules import CONTROL, Submodule
from mccsim.errors import BadReplyError, UsageError, nearest
from mccsim.protocols.profinet.controller import requests
from mccsim.protocols.profinet.controller.connection import Connection
from mccsim.protocols.profinet.controller.controller import LONGEST_WATCHDOG, IoController
from mccsim.protocols.profinet.controller.network import Network
from mccsim.protocols.profinet.device.blocks import Reader
from mccsim.protocols.profinet.device.connect import INPUT, Expected
from mccsim.protocols.profinet.device.model import ACCESS_POINT, MOST_DATA, Place

_REAL_IDENTIFICATION = 0xF000
_BY_IDENT = {
    modules.PLACEHOLDER_IDENTS[each.key]: each
    for each in (modules.ACCESS_POINT, *modules.STARTERS.values())
}
# What an order sets, of whichever of these a type has.
_FORWARD = {"run": 1, "run_forward": 1, "open": 1, "on": 1, "k1": 1, "switching": 0b10}
_REVERSE = {"run_reverse": 1, "close": 1, "k2": 1}
_STOP = {"off": 1, "switching": 0b01}
_RUNNING = ("run", "run_forward", "run_reverse", "opening", "closing", "on", "k1", "k2")
_BREAKER_STATES = ("unavailable", "ready", "running", "tripped")


class Event(NamedTuple):
    """One entry of an MLink's sequence of events, as a controller receives it."""

    slot: int
    id: int
    appears: bool
    severity: int
    description: str
    time: datetime


class MLink:
    """One controller of it, which connects to every starter when it is first used.

    It sends outputs only during its calls, so its watchdog is the longest there is by default.
    """

    def __init__(self, network: Network, station_name: str, mac: str = "") -> None:
        """With `mac`, any other station of that name is ignored."""
        self._mac = mac
        self.controller = IoController(network)
        self._name = station_name
        self._fitted: dict[int, modules.Module] = {}

    def another(self) -> "MLink":
        """A further controller, with addresses of its own."""
        return MLink(self.controller.network, self._name, self._mac)

    def connect(
        self, slots: Iterable[int] | None = None, *, cycle_ms: int = 32, watchdog_ms: int = 0
    ) -> None:
        """Slot 0 is always taken. Where not everything fits a frame, the last subslots are left."""
        expected = self.expectation(slots)
        while requests.FrameLayout.of(expected, INPUT).size > MOST_DATA:
            del expected[max(expected, key=lambda p: (p.slot > 0, p.subslot, p.slot))]
        self.controller.connect(expected, cycle_ms, watchdog_ms // cycle_ms or LONGEST_WATCHDOG)
        self.controller.end_parameters()

    def expectation(self, slots: Iterable[int] | None = None) -> dict[Place, Expected]:
        """Every submodule of these slots, and of slot 0."""
        real = Reader(self.read(_REAL_IDENTIFICATION)).block()[1]
        idents = requests.read_module_idents(real)
        wanted = sorted({0, *(idents if slots is None else slots)})
        for slot in wanted:
            if idents.get(slot) not in _BY_IDENT:
                raise UsageError(f"slot {slot} of {self._name} has no module with a default ident")
            self._fitted[slot] = _BY_IDENT[idents[slot]]
        real = {n: modules.on_the_wire(self._fitted[n], modules.PLACEHOLDER_IDENTS) for n in wanted}
        return {
            Place(slot, subslot): Expected(module.ident, submodule)
            for slot, module in real.items()
            for subslot, submodule in module.submodules.items()
        }

    def disconnect(self) -> None:
        """Release the connection."""
        self.controller.release()

    def vanish(self) -> None:
        """Stop sending without a word, as a controller that has lost its power."""
        self.controller.connection = None

    def read(self, index: int, slot: int = 0, subslot: int = ACCESS_POINT.subslot) -> bytes:
        """A record. It needs no connection."""
        if not self.controller.connection:
            self.controller.find(self._name, bytes.fromhex(self._mac.replace(":", "")))
        return self.controller.read(Place(slot, subslot), index)

    def exchange(self, slot: int, subslot: int = CONTROL, outputs: bytes | None = None) -> bytes:
        """A submodule's inputs, once the MLink has had these outputs. They stay until changed."""
        connection, place = self._connection(), Place(slot, subslot)
        if outputs is not None:
            connection.outputs[place] = outputs
        self.controller.exchange()
        inputs = connection.inputs(place)
        if inputs is None:
            raise BadReplyError(f"{self._name} marks slot {slot}, subslot {subslot} as bad")
        return inputs

    def events(self) -> list[Event]:
        """All that have come since it connected."""
        connection = self._connection()
        self.controller.exchange()
        return [_event(alarm.place.slot, alarm.payload) for alarm in connection.alarms]

    def motor(self, slot: int) -> "MLinkMotor":
        """The starter in this slot."""
        self._connection()
        if not slot or slot not in self._fitted:
            raise ValueError(f"{self._name} has no starter in slot {slot}")
        return MLinkMotor(self, slot, self._fitted[slot].submodules)

    def _connection(self) -> Connection:
        if not self.controller.connection:
            self.connect()
        assert self.controller.connection is not None
        return self.controller.connection


class MLinkMotor:
    """One starter behind an MLink.

    Each input of its submodules is an attribute. Every command sets Auto.
    """

    __slots__ = ("_mlink", "_slot", "_submodules")

    def __init__(self, mlink: MLink, slot: int, submodules: tuple[Submodule, ...]) -> None:
        self._mlink = mlink
        self._slot = slot
        self._submodules = submodules

    def start(self) -> None:
        """Start forwards, or close a breaker."""
        self._command({}, _FORWARD)

    def start_reverse(self) -> None:
        """Start in reverse."""
        self._command({}, _REVERSE)

    def stop(self) -> None:
        """Stop, or open a breaker."""
        self._command(_STOP)

    def reset(self) -> None:
        """Reset a trip."""
        self._command({"trip_reset": 1}, {})

    @property
    def state(self) -> str:
        """The bus does not tell starting from running."""
        status = self._read(self._submodules[0])
        if "cbr_state" in status:
            return _BREAKER_STATES[status["cbr_state"]]
        if status.get("fault"):
            return "tripped"
        if any(map(status.get, _RUNNING)):
            return "running"
        return "ready" if status.get("ready") else "unavailable"

    def __getattr__(self, name: str) -> float:
        holders = {} if name.startswith("_") else {
            each: submodule for submodule in self._submodules for each in submodule.inputs.names
        }  # fmt: skip
        if name not in holders:
            raise AttributeError(f"this starter has no '{name}'; {nearest(name, holders)}")
        return self._read(holders[name])[name]

    def _read(self, submodule: Submodule) -> dict[str, int]:
        return submodule.inputs.unpack(self._mlink.exchange(self._slot, submodule.subslot))

    def _command(self, *steps: dict[str, int]) -> None:
        outputs = self._submodules[0].outputs
        if any(step and step.keys().isdisjoint(outputs.names) for step in steps):
            raise ValueError(f"{self._submodules[0].title} has no such command")
        for step in steps:
            self._mlink.exchange(self._slot, CONTROL, outputs.pack(step | {"auto": 1}))


def _event(slot: int, payload: bytes) -> Event:
    _, _, seconds, ns, *_, number, description, appears, severity = events.PAYLOAD.unpack(payload)
    time = datetime.fromtimestamp(seconds, UTC) + timedelta(microseconds=ns // 1000)
    return Event(slot, number, bool(appears), severity, description.rstrip(b"\0").decode(), time)
