"""The GE MM200 relay, on its DeviceNet port."""

from collections.abc import Iterator
from contextlib import contextmanager

from mccfw.devices.mm200 import devicenet as objects
from mccsim.devices.mm200 import registers as mm200
from mccsim.devices.mm200.client import AVAILABLE, FIELDBUS_OPERATIONS, RelayClient
from mccsim.errors import NoReplyError, nearest
from mccsim.maps.points import Reading, reading
from mccsim.protocols.can_line import CanLine
from mccsim.protocols.devicenet.master import DeviceNetMaster

COMMANDS = {name: value for value, name in enumerate(FIELDBUS_OPERATIONS, 1)}
POLLED, EVERYTHING = objects.MOTOR_DATA[0], objects.ANALOG_DATA[-1]
_POLLED_NAMES, _ANALOG_NAMES = (
    [item[0] for item in layout if not isinstance(item, int)] for layout in (POLLED, EVERYTHING)
)
_TRIP, _CONTACTORS = 0x02, 0x30  # of Motor Status


def readings(layout: "objects.Layout", data: bytes) -> dict[str, Reading]:
    """The values in one of the relay's DeviceNet attributes, by their registers' names."""
    found, at = {}, 0
    for name, size in (("", item) if isinstance(item, int) else item for item in layout):
        value, at = int.from_bytes(data[at : at + size], "little"), at + size
        if name:
            value //= 100 if name == objects.IN_HUNDREDTHS else 1
            words = list(divmod(value, 1 << 16)) if size == 4 else [value]
            found[name] = reading(mm200.registers()[name].point.format, words)
    return found


def state_of(status: int) -> str:
    """DeviceNet has no Extended Status, so a motor that is starting counts as running."""
    if status & (_TRIP | _CONTACTORS):
        return "tripped" if status & _TRIP else "running"
    return "ready" if status & AVAILABLE else "unavailable"


class Mm200DeviceNet(RelayClient):
    """A client of a GE MM200 relay on DeviceNet.

    The values of its objects are attributes, named as their registers are.

    It connects when it is first used, with no timeouts, and polls only when asked. After a request
    that is not answered, it connects anew.
    """

    __slots__ = ("_connected", "_poll_ms", "master")

    def __init__(self, line: CanLine, address: int = 63) -> None:
        self.master = DeviceNetMaster(line, address)
        self._connected, self._poll_ms = False, 0

    def connect(self, poll_ms: int = 0) -> None:
        """Allocate the explicit and the polled connection. A `poll_ms` of 0 sets no timeout."""
        self.master.connect(poll_ms)
        self._connected, self._poll_ms = True, poll_ms

    def disconnect(self) -> None:
        """Release both connections."""
        self._connected = False
        self.master.release()

    def poll(self) -> bytes:
        """Poll once, and return the inputs."""
        with self._connection() as master:
            return master.poll()

    def operate(self, name: str) -> None:
        if name not in COMMANDS:
            raise ValueError(f"DeviceNet has no operation '{name}'; {nearest(name, COMMANDS)}")
        with self._connection() as master:
            master.set(objects.CONTROL_CLASS, 1, 1, bytes([COMMANDS[name]]))

    @property
    def state(self) -> str:
        return state_of(self.poll()[0])

    def __getattr__(self, name: str) -> Reading:
        if name in _POLLED_NAMES:
            return readings(POLLED, self.poll())[name]
        if name in _ANALOG_NAMES:
            with self._connection() as master:
                data = master.get(objects.ANALOG_CLASS, 1, len(objects.ANALOG_DATA))
            return readings(EVERYTHING, data)[name]
        cure = nearest(name, dict.fromkeys(_POLLED_NAMES + _ANALOG_NAMES))
        raise AttributeError(f"the relay's DeviceNet port has no '{name}'; {cure}")

    @contextmanager
    def _connection(self) -> Iterator[DeviceNetMaster]:
        if not self._connected:
            self.connect(self._poll_ms)
        try:
            yield self.master
        except NoReplyError:
            self._connected = False
            raise
