"""One gateway: its address, its signals and its stored counters."""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.devices.mns.data_map import DataMap
from mccfw.devices.mns.m10x import M10x
from mccfw.devices.mns.modbus import GatewayPort
from mccfw.devices.mns.switchgear import Switchgear
from mccfw.devices.motor_group import MotorGroup
from mccfw.devices.redundancy import BACKUP_OF
from mccfw.protocols.modbus.unit import MESSAGES
from mccfw.protocols.writes import BlockQueue
from mccfw.signals import Integer, Signal, Switch

if TYPE_CHECKING:
    from collections.abc import Iterator

    from mccfw.devices.base import BusContext, Device, Record
    from mccfw.signals import Value

MAX_MOTORS = const(128)
RATES = (9600, 19200, 38400, 115200)

_SECTION = "motor"
_CHECKPOINT_MS = const(3_600_000)


class DigitalGateway(MotorGroup):
    """An ABB MNS Digital gateway on Modbus, alone or as one of a redundant pair."""

    SIGNALS: "dict[str, Signal]" = {
        "motors": Signal(),
        "primary": Signal(),
        "redundancy_error": Signal("switchgear"),
        "redundancy_link": Switch("switchgear"),
        "switchgear_bus": Switch(),
        "plc_timeout": Integer("switchgear", 0, 100),
        "plc_lost": Signal("switchgear"),
        "crc_exception": Switch(),
    }
    MAP = DataMap
    MOTOR = M10x
    KEYS = (BACKUP_OF,)

    switchgear: Switchgear
    switchgear_bus = True
    crc_exception = False
    backup_of = ""
    change_over = 0  # as last written to this one of the pair

    def __init__(
        self, name: str, address: int, context: "BusContext", map_file: "DataMap | None"
    ) -> None:
        super().__init__(name, address, context, map_file)
        self.unit = self.port = GatewayPort(address)
        self._messages = 0
        self._checkpoints = self._since_checkpoint_ms = 0
        if map_file:
            self.switchgear = Switchgear(self, map_file)

    def link(self, devices: "list[Device]") -> None:
        for device in devices:
            if device.name == self.backup_of and isinstance(device, DigitalGateway):
                self.switchgear = device.switchgear
                self.switchgear.backup = self
        writes = BlockQueue(self.context.writes, self._take_write)
        self.port.connect(self.switchgear.map, self.switchgear.image, writes)
        self.switchgear.update_roles()

    def members(self) -> "list[M10x]":
        return self.switchgear.motors

    def primary(self) -> bool:
        """Whether this gateway is the one that commands the motors."""
        return self.switchgear.primary is self

    def is_operational(self) -> bool:
        """Whether the gateway has power, and can reach its motors."""
        return self.powered and self.switchgear_bus

    def was_addressed(self) -> bool:
        """Whether a master has sent the gateway a request since the last call."""
        before, self._messages = self._messages, self.unit.counters[MESSAGES]
        return before != self._messages

    def step(self, ms: int) -> None:
        if not self.backup_of:
            self.switchgear.supervise(ms)
            self.advance(ms)

    def advance(self, ms: int) -> None:
        self._since_checkpoint_ms += ms
        if self._since_checkpoint_ms >= _CHECKPOINT_MS:
            self.checkpoint()

    def power_changed(self) -> None:
        self.change_over = 0
        self.switchgear.update_roles()

    def assign(self, name: str, value: "Value") -> None:
        if name == "motors":
            self.switchgear.populate(value)
            self.parts = self.switchgear.motors
        elif name == BACKUP_OF:
            self.backup_of = value
        else:
            super().assign(name, value)
            self.port.answers_bad_crc = self.crc_exception
            if self.port.tables:  # otherwise `link` is still to come
                self.switchgear.update_roles()

    def restore(self, records: "list[Record]") -> bool:
        motors = [] if self.backup_of else self.switchgear.motors
        accepted = True
        for section, number, counts in records:
            known = section == _SECTION and isinstance(number, int) and 0 < number <= len(motors)
            if known and isinstance(counts, list) and [_is_count(n) for n in counts] == [True] * 3:
                starter = motors[number - 1].starter
                starter.starts, starter.trips, starter.running_s = counts
                motors[number - 1].refresh()
            else:
                accepted = False
        return accepted

    def records(self) -> "Iterator[Record]":
        for motor in () if self.backup_of else self.switchgear.motors:
            starter = motor.starter
            if starter.starts or starter.trips:
                counts = [starter.starts, starter.trips, starter.running_seconds()]
                yield _SECTION, motor.index + 1, counts

    def revision(self) -> int:
        return 0 if self.backup_of else self.switchgear.switchings + self._checkpoints

    def checkpoint(self) -> None:
        self._since_checkpoint_ms = 0
        self._checkpoints += 1

    def _take_write(self, key: int, words: bytearray) -> None:
        self.context.writes.later(self.switchgear.take_write, self, key, words)


def _is_count(value: object) -> bool:
    return isinstance(value, int) and value >= 0


DEVICE = DigitalGateway
