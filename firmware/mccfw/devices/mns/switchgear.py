"""The motors behind a gateway or a redundant pair, and what the gateways do with them."""

from array import array

from mccfw.compat import TYPE_CHECKING, const
from mccfw.devices.mns.data_map import BIT_COMMANDS, CHANGE_OVER, LONGEST_FRESH_MS
from mccfw.devices.mns.m10x import REMOTE, M10x
from mccfw.devices.mns.modbus import ALWAYS, PRIMARY, REDUNDANCY_ERROR
from mccfw.devices.motor_controller import BUS_LOCAL
from mccfw.devices.redundancy import Pair

if TYPE_CHECKING:
    from collections.abc import Iterator

    from mccfw.devices.mns.data_map import DataMap
    from mccfw.devices.mns.gateway import DigitalGateway

# Table 28.
COMMAND_WORDS = {
    0x2100: REMOTE,
    0x2104: BUS_LOCAL,
    0x0201: "stop",
    0x0202: "start_cw",
    0x0203: "start_ccw",
    0x1100: "reset",
}
# Tables 30 and 31, in the order in which they are carried out.
COMMAND_BITS = (
    (15, "go1_reset"),
    (14, "go1_set"),
    (13, "go0_reset"),
    (12, "go0_set"),
    (11, BUS_LOCAL),
    (8, "tol_bypass"),
    (6, "reset"),
    (5, REMOTE),
    (4, "stop"),
    (3, "start_cw"),
    (2, "start_cw"),
    (1, "stop"),
    (0, "start_ccw"),
)

_INTERRUPTED_MS = const(1000)
_PRIMARY_IS_POLLED = const(-1)
_LONGEST_MS = const(1 << 20)  # longer than any timeout


class Switchgear(Pair):
    """The motors behind a gateway or a pair: their commands, failsafe and change-over."""

    def __init__(self, gateway: "DigitalGateway", data_map: "DataMap") -> None:
        self.map = data_map
        self.image = data_map.image_for(gateway.name)
        self.primary = gateway
        self.plc_timeout = 0  # s; 0 is off
        self.plc_lost = False
        self.motors: list[M10x] = []
        self.switchings = 0  # changes when any motor starts, stops or trips
        self._visible = True
        self._sent = array("H", bytes(2 * len(data_map.command_addresses)))
        self._silence_ms = 0  # of the master, at the primary
        self._backup_silence_ms = _LONGEST_MS
        self._backup_only_ms = _PRIMARY_IS_POLLED  # since the master has polled the backup alone

    def populate(self, count: int) -> None:
        """Make `count` motors, and publish each."""
        self.motors = [M10x(self, index) for index in range(count)]
        for motor in self.motors:
            motor.refresh()

    def show(self, motor: M10x) -> int:
        """Publish a motor's values. Returns for how many ms time alone will change none."""
        if self._visible and motor.is_present():
            return self.image.show(motor)
        self.image.hide(motor)
        return LONGEST_FRESH_MS

    def update_roles(self) -> None:
        """Choose the primary anew: power, a switchgear bus or the pair's link has changed."""
        if not self.primary.is_operational():
            self._change_over()
        self._assign_roles()
        if not (self.primary.powered or (self.backup and self.backup.powered)):
            self._forget_commands()
        # One of a pair goes silent instead, and the other may still see the motors.
        visible = bool(self.backup) or self.primary.switchgear_bus
        if visible != self._visible:
            self._visible = visible
            for motor in self.motors:
                motor.refresh()

    def supervise(self, ms: int) -> None:
        """Let `ms` of real time pass, and watch for a master that has gone silent."""
        heard = self.primary.was_addressed() and self.primary.is_operational()
        self._silence_ms = 0 if heard else min(self._silence_ms + ms, _LONGEST_MS)
        if self.backup:
            self._watch_backup(ms, heard, self.backup.was_addressed())
        lost = self._outlasts_timeout(self._silence_ms)
        if lost != self.plc_lost:
            self.plc_lost = lost
            for motor in self.motors:
                motor.fail_safe(lost)

    def take_write(self, gateway: "DigitalGateway", key: int, words: bytearray) -> None:
        """Carry out the commands in a master's write to the holding registers.

        It works the motors itself, and through no helper, since a board's stack is short.
        """
        for motor, role, value, before in self._commands_in(gateway, key, words):
            gateway.context.catch_up(motor)
            if role == BIT_COMMANDS:
                for bit, word in COMMAND_BITS:
                    if (value & ~before) >> bit & 1:
                        motor.command(word)
            elif value in COMMAND_WORDS:
                motor.command(COMMAND_WORDS[value])
            motor.refresh()

    def _commands_in(
        self, gateway: "DigitalGateway", key: int, words: bytearray
    ) -> "Iterator[tuple[M10x, int, int, int]]":
        """For each that is to be obeyed: its motor, its register's role, its value and the last."""
        first, addresses, always = key & ~ALWAYS, self.map.command_addresses, key & ALWAYS
        for slot in range(self.map.first_command(first), len(addresses)):
            at = 2 * (addresses[slot] - first)
            if at >= len(words):
                break
            value, role = words[at] << 8 | words[at + 1], self.map.command_roles[slot]
            if role == CHANGE_OVER:
                self._take_change_over(gateway, value, always)
            elif always or value != self._sent[slot]:
                motor = self.motors[role & 0xFF]
                if gateway is self.primary and gateway.is_operational() and motor.is_present():
                    before, self._sent[slot] = 0 if always else self._sent[slot], value
                    yield motor, role & 0xFF00, value, before

    def _take_change_over(self, gateway: "DigitalGateway", value: int, always: int) -> None:
        if value == 1 and (always or gateway.change_over != 1):
            self._change_over()
        gateway.change_over = value

    def _outlasts_timeout(self, silence_ms: int) -> bool:
        return 0 < 1000 * self.plc_timeout < silence_ms

    def _watch_backup(self, ms: int, primary_heard: bool, heard: bool) -> None:
        """The time counts from the backup's first request, so a master's pause changes nothing."""
        self._backup_silence_ms = 0 if heard else min(self._backup_silence_ms + ms, _LONGEST_MS)
        if primary_heard:
            self._backup_only_ms = _PRIMARY_IS_POLLED
        elif self._backup_only_ms != _PRIMARY_IS_POLLED:
            self._backup_only_ms = min(self._backup_only_ms + ms, _LONGEST_MS)
        elif heard:
            self._backup_only_ms = 0
        # A master that has reached the backup, however lately, is spared failsafe.
        rescue = self._outlasts_timeout(self._silence_ms) and not self._outlasts_timeout(
            self._backup_silence_ms
        )
        if rescue or (heard and self._backup_only_ms > _INTERRUPTED_MS):
            self._change_over()

    def _change_over(self) -> None:
        if not self._swap_roles():
            return
        self._backup_only_ms = _PRIMARY_IS_POLLED
        # The new primary has as long to wait as whichever heard the master last.
        silences = self._silence_ms, self._backup_silence_ms
        self._silence_ms, self._backup_silence_ms = min(silences), _LONGEST_MS
        self._assign_roles()

    def _assign_roles(self) -> None:
        if self.backup:
            error = REDUNDANCY_ERROR if self.redundancy_error() else 0
            for gateway, role in ((self.backup, error), (self.primary, PRIMARY | error)):
                gateway.port.role = role
                gateway.port.role_bits = self.map.role_bits
                gateway.port.set_silent(not gateway.switchgear_bus)

    def _forget_commands(self) -> None:
        holding = self.image.holding
        for slot, address in enumerate(self.map.command_addresses):
            self._sent[slot] = holding[2 * address] = holding[2 * address + 1] = 0
