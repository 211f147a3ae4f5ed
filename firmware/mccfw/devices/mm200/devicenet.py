"""The relay's DeviceNet port, and a relay that has no other."""

from struct import pack

from mccfw.compat import TYPE_CHECKING, const
from mccfw.devices.mm200 import modbus
from mccfw.devices.mm200.device import Mm200
from mccfw.protocols.devicenet import messages as m
from mccfw.protocols.devicenet.messages import ErrorResponse, sized
from mccfw.protocols.devicenet.node import Node
from mccfw.protocols.devicenet.objects import CLASS_ATTRIBUTES, NodeApplication, get_only
from mccfw.signals import Signal

if TYPE_CHECKING:
    from mccfw.devices.base import BusContext, Device
    from mccfw.devices.mm200.registers import ByRegister, RelayMap

    # Each item is a number of reserved bytes, or an actual value and the bytes that it is given.
    Layout = tuple[int | tuple[str, int], ...]

POLLED_CLASS = const(0x64)
MOTOR_DATA_CLASS = const(0xA0)
ANALOG_CLASS = const(0xB0)
CONTROL_CLASS = const(0xB1)

_STATUS, _LOAD, _LAST_TRIP = ("motor_status", 1), ("motor_load", 2), ("last_trip", 2)
_THERMAL, _CURRENTS = ("thermal_capacity_used", 2), (("average_current", 4), ("ig", 4))
_INPUTS, _OUTPUTS = (("contact_inputs", 4), 4), (("contact_outputs", 4),)
_SUMMARY = (_STATUS, _LOAD, _LAST_TRIP, _THERMAL)

# Class A0h (table 30), by attribute from 1.
MOTOR_DATA: "tuple[Layout, ...]" = (
    _SUMMARY + _CURRENTS + (8,) + _INPUTS + _OUTPUTS + (3,), (_STATUS,) + _INPUTS, _SUMMARY, (),
    (_STATUS,), (_LOAD,), (_LAST_TRIP,), (_THERMAL,), _CURRENTS, (2,), (6,),
    _INPUTS, _OUTPUTS, (3,),
)  # fmt: skip
# Class B0h (table 32), likewise.
_ANALOG: "tuple[Layout, ...]" = (
    (("ia", 4), ("ib", 4), ("ic", 4)) + _CURRENTS, (6,), (_LOAD, ("current_unbalance", 2)),
    (8,), (8,), (6,), (2,), (14,), (12,), (3,), (12,),
    (("learned_acceleration_time", 2), ("learned_starting_current", 4),
     ("learned_starting_capacity", 2), 2),
    (("motor_starts", 2), 2, ("running_hours", 4)), (_LAST_TRIP,), (8,),
    (("pre_trip_ia", 4), ("pre_trip_ib", 4), ("pre_trip_ic", 4), ("pre_trip_ig", 4)),
    (("pre_trip_load", 2), ("pre_trip_unbalance", 2)), (6,), (6,), (2,), (12,),
    (4, ("trip_status_2", 4), ("trip_status_1", 4)),
    (4, ("alarm_status_2", 4), ("alarm_status_1", 4)),
    (10, ("overload_lockout", 2), ("restart_block", 2), 4),
)  # fmt: skip
ANALOG_DATA = _ANALOG + (sum(_ANALOG, ()),)
IN_HUNDREDTHS = "pre_trip_load"  # here alone, says the guide


_FIRST_SERIAL_NUMBER = const(200_000)


class DeviceNetPort(NodeApplication):
    """The MM200's DeviceNet option: its identity, its polled data and its own objects."""

    # Table 17.
    VENDOR, DEVICE_TYPE, PRODUCT_CODE = 928, 12, 0x4D39
    PRODUCT_NAME = b"MM200 MOTOR MANAGEMENT RELAY"
    INPUT_SIZE, OUTPUT_SIZE = 38, 32
    INPUT_PATH, OUTPUT_PATH = b"\x20\x64\x24\x01\x30\x01", b"\x20\x64\x24\x01\x30\x02"
    POLLED_INSTANCES = (2, 4)  # the standard's, and the guide's

    STATUS = "devicenet_status"
    SIGNALS: "dict[str, Signal]" = {"devicenet_state": Signal("node")}
    SIGNALS["devicenet_master"] = Signal("node")

    def __init__(self, device: "Device", relay: Mm200, address: int) -> None:
        self._device, self._relay = device, relay
        self.is_exchanging = False
        baud = device.context.line.baud
        self.node = device.node = Node(address, baud, self, _FIRST_SERIAL_NUMBER + address)
        relay.attach_fieldbus(
            self, devicenet_mac_id=address, devicenet_baud_rate=m.RATES.index(baud)
        )

    def silence_ms(self) -> int:
        """How long ago the master was last heard."""
        return self.node.silence.ms

    def power_changed(self) -> None:
        """Restart the node, since the relay's supply has gone or come back."""
        self._device.powered = self._relay.powered
        self._device.context.changed = True
        self.is_exchanging = False
        self.node.restart()

    def take_settings(self, setpoints: "ByRegister") -> None:
        """Take the MAC ID and the bit rate from the relay's setpoints."""
        self.node.address = setpoints.devicenet_mac_id
        self.node.baud = m.RATES[setpoints.devicenet_baud_rate]

    def publish(self) -> None:
        """Do nothing: each request is answered from the actual values as they are then."""

    def restarting(self) -> None:
        self._relay.take_fieldbus_settings()
        self._device.context.changed = True

    def master_changed(self) -> None:
        self._device.context.writes.later(self._show_master)

    def inputs(self) -> bytes:
        return self._gather(MOTOR_DATA[0])

    def serve(self, service: int, class_id: int, instance: int, data: bytes) -> bytes:
        if class_id not in (POLLED_CLASS, MOTOR_DATA_CLASS, ANALOG_CLASS, CONTROL_CLASS):
            raise ErrorResponse(m.OBJECT_DOES_NOT_EXIST)
        if instance > (2 if class_id == POLLED_CLASS else 1):
            raise ErrorResponse(m.OBJECT_DOES_NOT_EXIST)
        if not instance:
            return get_only(service, data, CLASS_ATTRIBUTES if class_id < ANALOG_CLASS else {})
        if class_id == POLLED_CLASS:
            return self._polled_data(service, instance, data)
        if class_id == CONTROL_CLASS:
            return self._command(service, data)
        layouts = MOTOR_DATA if class_id == MOTOR_DATA_CLASS else ANALOG_DATA
        asked = {n: self._gather(layouts[n - 1]) for n in data[:1] if 0 < n <= len(layouts)}
        return get_only(service, data, asked)

    def _polled_data(self, service: int, instance: int, data: bytes) -> bytes:
        """The guide puts the outputs, which are all reserved, once in each instance."""
        readable = {1: self.inputs()} if instance == 1 else {}
        if service != m.SET_ATTRIBUTE_SINGLE:
            return get_only(service, data, readable)
        if data[:1] != b"\2":
            get_only(m.GET_ATTRIBUTE_SINGLE, data[:1], readable)
            raise ErrorResponse(m.ATTRIBUTE_NOT_SETTABLE)
        sized(data[1:], self.OUTPUT_SIZE)
        return b""

    def _command(self, service: int, data: bytes) -> bytes:
        if service != m.SET_ATTRIBUTE_SINGLE:
            raise ErrorResponse(m.SERVICE_NOT_SUPPORTED)
        if data and data[0] != 1:
            raise ErrorResponse(m.ATTRIBUTE_NOT_SUPPORTED)
        if sized(data, 2)[1] > len(modbus.FIELDBUS_COMMANDS):
            raise ErrorResponse(m.INVALID_ATTRIBUTE_VALUE)
        if data[1]:  # a master that follows the guide's note on edges writes 0 in between
            self._device.context.writes.later(
                self._relay.operate, modbus.FIELDBUS_COMMANDS[data[1] - 1]
            )
        return b""

    def _show_master(self) -> None:
        self._relay.context.catch_up(self._relay)
        self.is_exchanging = self.node.has_master()
        self._relay.update_relay()

    def _gather(self, layout: "Layout") -> bytes:
        """Low byte first, as everything else on DeviceNet is."""
        actuals, cell_of = self._relay.actuals()
        parts = []
        for item in layout:
            if isinstance(item, int):
                parts.append(bytes(item))
                continue
            name, size = item
            at = 2 * getattr(cell_of, name)
            value = int.from_bytes(actuals[at : at + max(size, 2)], "big")
            value = min(100 * value, 0xFFFF) if name == IN_HUNDREDTHS else value
            parts.append(pack("<L", value)[:size])
        return b"".join(parts)


class DeviceNetRelay(Mm200):
    """An MM200 that is on DeviceNet and on no Modbus line."""

    SIGNALS: "dict[str, Signal]" = dict(Mm200.SIGNALS, **DeviceNetPort.SIGNALS)

    def __init__(
        self, name: str, address: int, context: "BusContext", map_file: "RelayMap"
    ) -> None:
        super().__init__(name, address, context, map_file)
        DeviceNetPort(self, self, address)


DEVICE = DeviceNetRelay
