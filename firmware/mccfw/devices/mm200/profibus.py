"""The relay's PROFIBUS port, and a relay that has no other."""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.devices.dp_signals import DP_SIGNALS
from mccfw.devices.mm200 import modbus
from mccfw.devices.mm200.device import Mm200
from mccfw.kernels import copy
from mccfw.protocols.profibus.station import DpApplication, DpStation

if TYPE_CHECKING:
    from mccfw.devices.base import BusContext, Device
    from mccfw.devices.mm200.registers import ByRegister, RelayMap
    from mccfw.line import Buffer
    from mccfw.signals import Signal

    Layout = tuple[tuple[str, int, int], ...]  # an actual value, its offset, and its bytes

IDENT = const(0x3005)
IMAGE_SIZE = const(240)
MODULE = b"\x40\x7f\x40\x77\x80\x7f\x80\x77"  # 64 and 56 words, each way

# "Profibus Input Data".
INPUTS: "Layout" = (
    ("motor_status", 0, 2), ("extended_status", 2, 2), ("thermal_capacity_used", 4, 2),
    ("time_to_overload_trip", 6, 4), ("overload_lockout", 10, 2),
    ("learned_acceleration_time", 28, 2), ("learned_starting_current", 30, 4),
    ("learned_starting_capacity", 34, 2), ("motor_starts", 36, 2), ("running_hours", 40, 4),
    ("ia", 60, 4), ("ib", 64, 4), ("ic", 68, 4), ("average_current", 78, 4), ("ig", 82, 4),
    ("motor_load", 86, 2), ("current_unbalance", 88, 2), ("last_trip", 180, 2),
    ("pre_trip_ia", 190, 4), ("pre_trip_ib", 194, 4), ("pre_trip_ic", 198, 4),
    ("pre_trip_load", 202, 2), ("pre_trip_unbalance", 204, 2), ("pre_trip_ig", 206, 4),
)  # fmt: skip
# "Profibus DP-Diagnostics", from the byte after the block's header.
EXTENSION_SIZE = const(48)
EXTENSION: "Layout" = (
    ("trip_status_2", 4, 4), ("trip_status_1", 8, 4),
    ("alarm_status_2", 16, 4), ("alarm_status_1", 20, 4),
    ("control_status_2", 40, 4), ("control_status_1", 44, 4),
)  # fmt: skip

# By the bit of the setpoint. Any other value, with several bits, is automatic.
_RATES = (9600, 19200, 31250, 45450, 93750, 187500, 500000, 1500000)


class ProfibusPort(DpApplication):
    """The MM200's PROFIBUS DP option: its inputs, its commands and its diagnosis."""

    CONFIGURATION = MODULE
    STATUS = "profibus_status"
    SIGNALS = DP_SIGNALS

    ident = IDENT

    def __init__(self, device: "Device", relay: Mm200, address: int) -> None:
        self._device, self._relay = device, relay
        self._commands = 0
        self.is_exchanging = False
        self.station = device.dp = DpStation(address, self, device.context.writes)
        relay.attach_fieldbus(self, profibus_address=address)

    def silence_ms(self) -> int:
        """How long ago the master was last heard."""
        return self.station.silence_ms

    def power_changed(self) -> None:
        """Restart the station, since the relay's supply has gone or come back."""
        self._device.powered = self._relay.powered
        self._device.context.changed = True
        self.station.restart()

    def take_settings(self, setpoints: "ByRegister") -> None:
        """Take the address and the bit rate from the relay's setpoints."""
        self.station.address, rate = setpoints.profibus_address, setpoints.profibus_baud_rate
        fixed = [baud for bit, baud in enumerate(_RATES) if rate == 1 << bit]
        self.station.fixed_rate = fixed[0] if fixed else 0

    def publish(self) -> None:
        """Copy the relay's actual values into the inputs and the extended diagnosis."""
        starter = self._relay.starter
        if self.is_exchanging:
            self.station.publish(self._gather(INPUTS, IMAGE_SIZE))
        alarming = bool(starter.trips or starter.alarms)
        self.station.extend_diagnosis(self._gather(EXTENSION, EXTENSION_SIZE), alarming)

    def begin_exchange(self, input_size: int) -> None:
        self._commands = 0
        self._set_exchanging(True)

    def end_exchange(self) -> None:
        self._set_exchanging(False)

    def take_outputs(self, data: "Buffer") -> None:
        """Carry out each command whose bit has risen.

        The guide does not say which byte has the commands, so the first two both do.
        """
        commands = data[0] | data[1]
        risen, self._commands = commands & ~self._commands, commands
        if risen:  # Here, so that the relay is not stepped from deeper on a board's stack.
            self._relay.context.catch_up(self._relay)
        for bit, operation in enumerate(modbus.FIELDBUS_COMMANDS):
            if risen >> bit & 1:
                self._relay.operate(operation)
                if operation == modbus.STOP:
                    break

    def _set_exchanging(self, exchanging: bool) -> None:
        self._relay.context.catch_up(self._relay)
        self.is_exchanging = exchanging
        self._relay.update_relay()

    def _gather(self, layout: "Layout", size: int) -> bytearray:
        image = bytearray(size)
        actuals, cell_of = self._relay.actuals()
        for name, offset, count in layout:
            copy(image, offset, actuals, 2 * getattr(cell_of, name), count)
        return image


class ProfibusRelay(Mm200):
    """An MM200 that is on PROFIBUS and on no Modbus line."""

    SIGNALS: "dict[str, Signal]" = dict(Mm200.SIGNALS, **DP_SIGNALS)

    def __init__(
        self, name: str, address: int, context: "BusContext", map_file: "RelayMap"
    ) -> None:
        super().__init__(name, address, context, map_file)
        ProfibusPort(self, self, address)


DEVICE = ProfibusRelay
