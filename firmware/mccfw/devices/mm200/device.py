"""Joins the relay to its port, its signals and its stored settings."""

from struct import pack, pack_into

from mccfw.compat import TYPE_CHECKING, const
from mccfw.devices import retention
from mccfw.devices.mapped import MappedDevice
from mccfw.devices.mm200 import actuals, history, modbus
from mccfw.devices.mm200 import elements as e
from mccfw.devices.mm200.controls import INPUTS
from mccfw.devices.mm200.registers import ByRegister, RelayMap
from mccfw.devices.mm200.relay import CONTACTOR_FAULTS, Relay
from mccfw.devices.motor_signals import MOTOR_SIGNALS
from mccfw.plant.contactors import A, B
from mccfw.protocols import MODBUS
from mccfw.protocols.modbus.image import HOLDING_REGISTERS, INPUT_REGISTERS, Table
from mccfw.protocols.modbus.unit import MESSAGES
from mccfw.signals import Choice, Integer, Number, Signal, Switch

if TYPE_CHECKING:
    from collections.abc import Iterator

    from mccfw.devices.base import BusContext, Record
    from mccfw.devices.mm200.devicenet import DeviceNetPort
    from mccfw.devices.mm200.profibus import ProfibusPort
    from mccfw.signals import Value

RATES = (9600, 19200, 38400, 57600, 115200)
# Not signals, but settings from the bench: lists of a table, an address and its words.
PRESET = "preset"
REGISTERS = "registers"

_INPUT_BITS = {f"input{number + 1}": 1 << number for number in range(INPUTS)}
_FLA_SETPOINTS = {"flc": "motor_fla", "high_speed_flc": "high_speed_fla"}
_START_KEYS = {"start_a": e.MCC_START_A, "start_b": e.MCC_START_B}

# The values of Comms OK Evaluation that watch each port.
_WATCHES_SERIAL = const(1 | 4 | 64)
_WATCHES_FIELDBUS = const(4 | 16 | 64)
_LONGEST_SILENCE_MS = const(60_000)  # longer than any delay


class Mm200(MappedDevice):
    """A GE MM200 motor relay, with its Modbus port and its motor."""

    SIGNALS: "dict[str, Signal]" = dict(MOTOR_SIGNALS)
    SIGNALS.update({name: Switch() for name in _INPUT_BITS})
    SIGNALS.update(
        {
            "thermal": Number("starter", 0, 100),
            "flc": Number("motor", 0.5, 1000),
            "high_speed_flc": Number("starter", 0.5, 1000),
            "fitted_ct": Integer("meter", 0, 1000),
            "thermistor_ohms": Integer("starter", 0, 30000),
            "thermal_alarm_level": Number("starter", 0, 100),
            "contactor_fault": Choice("starter", *CONTACTOR_FAULTS),
            "internal_fault": Switch("starter"),
            "aux_undervoltage": Switch("starter"),
            "key": Choice("", "start_a", "start_b", "stop", "reset", "auto", "manual"),
        }
    )
    MAP = RelayMap

    starter: Relay
    key = "stop"
    _fieldbus: "ProfibusPort | DeviceNetPort | None" = None
    _retention: "retention.Retention | None" = None

    def __init__(self, name: str, address: int, context: "BusContext", map_file: RelayMap) -> None:
        super().__init__(name, address, context, map_file)
        self.unit = self._port = modbus.ModbusPort(address, map_file, context.writes, self._apply)
        self._registers, self._at = map_file, map_file.at
        self._setpoints: ByRegister = map_file.new_setpoints()
        self.starter = Relay(self._setpoints)
        self.motor, self.meter = self.starter.motor, self.starter.meter
        self._messages = self._silence_ms = self._fieldbus_silence_ms = 0
        self._shown_updates = self._shown_history = -1
        self._shown_drift: tuple[int, ...] = ()
        if context.protocol == MODBUS:
            self._set_word(self._at.slave_address, address)
            self._set_word(self._at.rs485_baud_rate, RATES.index(self.baud))
        self._take_setpoints()

    def attach_fieldbus(self, fieldbus: "ProfibusPort | DeviceNetPort", **setpoints: int) -> None:
        """Fit a PROFIBUS or DeviceNet port, and give its setpoints these values."""
        self._fieldbus = fieldbus
        for name, value in setpoints.items():
            self._set_word(getattr(self._at, name), value)
        self._take_setpoints()

    def actuals(self) -> "tuple[bytearray, ByRegister]":
        """The actual values, and each one's cell among them."""
        return self._port.actuals, self._registers.cell_of

    def operate(self, operation: int) -> None:
        """Carry out an operation from the fieldbus. One that security forbids is dropped."""
        if self._port.granted_level() >= modbus.OPERATIONS[operation]:
            self._apply(operation, 0)

    def step(self, ms: int) -> int:
        self.starter.advance(ms)
        if self.powered:
            self._watch_comms(ms)
        self.refresh()
        return self.starter.left_ms()

    def advance(self, ms: int) -> None:
        self.starter.advance(ms)
        self.refresh()

    def is_tripped(self) -> bool:
        return self.starter.tripped()

    def boot(self) -> None:
        self.starter.powered = True
        self.take_fieldbus_settings()
        self.update_relay()

    def power_changed(self) -> None:
        relay = self.starter
        relay.end_segment()
        relay.powered = self.powered
        relay.release()
        # A lockout outlasts the supply, as the heat does.
        relay.trips = [e.OVERLOAD_TRIP] if relay.lockout else []
        relay.alarms, relay.inputs_on, relay.comms_failures = set(), set(), ()
        relay.controls.auto_selected, relay.controls.manual_inhibited = True, False
        relay.controls.rearm()
        self._silence_ms = self._fieldbus_silence_ms = 0
        if self._fieldbus:
            self._fieldbus.power_changed()
        for address in self._volatile():
            self._set_word(address, 0)
        self._take_setpoints()
        if self.powered:
            self._take_address_and_rate()
            self.take_fieldbus_settings()

    def restore(self, records: "list[Record]") -> bool:
        relay = self.starter
        self._retention = retention.Retention(self._port.setpoints, self._map, self._volatile())
        accepted = self._retention.restore([r for r in records if r[0] != history.SECTION])
        for section, name, value in records:
            if section == history.SECTION:
                accepted = relay.history.restore(name, value) and accepted
        if records:
            relay.running_s, relay.stopped_s = map(relay.history.get, history.TIMES)
            self._take_setpoints()
            self._take_address_and_rate()
        return accepted

    def records(self) -> "Iterator[Record]":
        if self._retention:
            yield from self._retention.records()
        yield from self.starter.history.records()

    def revision(self) -> int:
        relay = self.starter
        hours = (relay.running_seconds() + relay.stopped_seconds()) // 3600
        if hours != sum(map(relay.history.get, history.TIMES)) // 3600:
            relay.checkpoint()
        return self._port.setpoints.writes + relay.history.revision

    def checkpoint(self) -> None:
        self.starter.checkpoint()

    def get(self, name: str) -> object:
        if name in _INPUT_BITS:
            return bool(self.starter.controls.contacts & _INPUT_BITS[name])
        if name == "high_speed_flc":
            return self.starter.high_speed_flc or (self._setpoints.high_speed_fla or 0) / 10
        return super().get(name)

    def assign(self, name: str, value: "Value") -> None:
        relay = self.starter
        if name in (PRESET, REGISTERS):
            for table, address, words in value:
                self._commission(table, address, pack(f">{len(words)}H", *words))
        elif name in _FLA_SETPOINTS:
            setattr(relay, name, value)
            if getattr(self._setpoints, _FLA_SETPOINTS[name]):  # as whoever commissioned it would
                self._set_word(getattr(self._at, _FLA_SETPOINTS[name]), round(10 * value))
        elif name in _INPUT_BITS:
            inputs, bit = relay.controls.inputs, _INPUT_BITS[name]
            relay.controls.inputs = inputs | bit if value else inputs & ~bit
            relay.controls.feedback(relay.closed)
        else:
            super().assign(name, value)
        self._read_setpoints()

    def obeys_button(self, name: str) -> bool:
        return name == "key" and self.powered

    def press(self, command: str) -> None:
        relay = self.starter
        if command == "reset":
            relay.reset()
        elif command in ("auto", "manual"):
            if self._setpoints.auto_manual_key:
                self._select_mode(command == "auto")
        elif (
            command != "stop"
            or e.MCC_CONTROL in relay.inputs_on
            or not self._setpoints.mcc_stop_mode
        ):
            relay.keys_down = (_START_KEYS.get(command, e.MCC_STOP),)
            relay.update()
            relay.keys_down = ()

    def _fetch(self, table: int, address: int, count: int) -> bytearray:
        if table != INPUT_REGISTERS:
            return super()._fetch(table, address, count)
        words = bytearray(2 * count)
        if not self._port.copy_actuals(words, 0, address, count):
            raise ValueError(f"the map has no address {address}")
        return words

    def _put(self, name: str, table: int, address: int, words: bytes) -> None:
        if table != HOLDING_REGISTERS:
            raise ValueError(f"{name} is read-only")
        setpoints, count = self._port.setpoints, len(words) // 2
        if address in self._volatile()[1:]:
            raise ValueError(f"{name} is for the bus; the key signal works the front panel")
        trial = Table(setpoints.layout, bytearray(setpoints.data))  # where no master can see it
        trial.publish(address, words)
        if self._port.is_off_step(address, count, words, 0) or not trial.allows(address, count):
            raise ValueError(f"the relay does not take that value for {name}")
        setpoints.publish(address, words)
        self._take_setpoints()

    def _commission(self, table: int, address: int, words: bytes) -> None:
        if table == HOLDING_REGISTERS:
            self._port.setpoints.publish(address, words)
        else:
            at = 2 * self._registers.cells[address]
            self._port.actuals[at : at + len(words)] = words

    def _set_word(self, address: int, value: int) -> None:
        self._port.setpoints.publish(address, pack(">H", value))

    def _volatile(self) -> "tuple[int, ...]":
        first = self._at.command_function
        return (self._at.passcode_entry,) + tuple(range(first, first + modbus.COMMAND_REGISTERS))

    def _take_address_and_rate(self) -> None:
        self.unit.address = self._setpoints.slave_address
        self.baud = RATES[self._setpoints.rs485_baud_rate]

    def take_fieldbus_settings(self) -> None:
        """Give the fieldbus port, if any, its address and rate from the setpoints."""
        if self._fieldbus:
            self._fieldbus.take_settings(self._setpoints)

    def _read_setpoints(self) -> bool:
        """Returns whether any has changed."""
        changed = self._registers.read_setpoints(self._port.setpoints, self._setpoints)
        self.starter.comms_failures = self._comms_failures()
        return changed

    def _take_setpoints(self, changed_only: bool = False) -> None:
        # Each new segment rounds a board's thermal level.
        if self._read_setpoints() or not changed_only:
            self.starter.update()
        self._shown_updates = -1
        self.refresh()

    def _apply(self, operation: int, _unused: int) -> None:
        self.context.catch_up(self)  # and the request itself has ended any silence
        if operation == modbus.SETPOINTS_WRITTEN:
            self._port.write_is_queued = False
            self._take_setpoints(changed_only=True)
        elif self.powered:
            self.starter.end_segment()
            self._operate(operation)
            self.update_relay()

    def _operate(self, operation: int) -> None:
        relay = self.starter
        controls = relay.controls
        in_control = e.COMMS_CONTROL in relay.inputs_on
        if operation in (modbus.START_A, modbus.START_B):
            if in_control:
                relay.start(A if operation == modbus.START_A else B)
        elif operation == modbus.STOP:
            if in_control or not self._setpoints.comms_stop_mode:
                relay.release()
        elif operation in (modbus.RESET, modbus.LOCKOUT_RESET):
            relay.reset(operation == modbus.LOCKOUT_RESET)
        elif operation in (modbus.AUTO_MODE, modbus.MANUAL_MODE):
            self._select_mode(operation == modbus.AUTO_MODE)
        elif operation in (modbus.MANUAL_INHIBIT, modbus.MANUAL_RESTORE):
            controls.manual_inhibited = operation == modbus.MANUAL_INHIBIT
        elif operation == modbus.RESET_MOTOR_INFORMATION:
            relay.clear_motor_information()
        else:
            last_trip = operation == modbus.CLEAR_LAST_TRIP
            relay.history.clear(history.LAST_TRIP if last_trip else history.COUNTERS)

    def _select_mode(self, auto: bool) -> None:
        if auto or not self.starter.controls.manual_inhibited:
            self.starter.controls.auto_selected = auto

    def _watch_comms(self, ms: int) -> None:
        messages = self.unit.counters[MESSAGES]
        was_heard = self._serial_ok()
        self._silence_ms = 0 if messages != self._messages else self._silence_ms + ms
        self._silence_ms = min(self._silence_ms, _LONGEST_SILENCE_MS)
        self._fieldbus_silence_ms = min(self._fieldbus_silence_ms + ms, _LONGEST_SILENCE_MS)
        if self._fieldbus and self._fieldbus.is_exchanging:
            self._fieldbus_silence_ms = self._fieldbus.silence_ms()
        self._messages = messages
        failures = self._comms_failures()
        if failures != self.starter.comms_failures or was_heard != self._serial_ok():
            self.starter.comms_failures = failures
            self.update_relay()

    def _comms_failures(self) -> "tuple[int, ...]":
        watched = self._setpoints.comms_ok_evaluation
        serial_ms = self._silence_ms if watched & _WATCHES_SERIAL else 0
        fieldbus_ms = self._fieldbus_silence_ms if watched & _WATCHES_FIELDBUS else 0
        return self._failures_after(max(serial_ms, fieldbus_ms))

    def _serial_ok(self) -> bool:
        return not self._failures_after(self._silence_ms)

    def _failures_after(self, ms: int) -> "tuple[int, ...]":
        s = self._setpoints
        alarm = (e.COMM_FAILURE_ALARM,) if 0 < 1000 * (s.comm_failure_alarm or 0) <= ms else ()
        trip = (e.COMM_FAILURE_TRIP,) if 0 < 1000 * (s.comm_failure_trip or 0) <= ms else ()
        return alarm + trip if trip else alarm

    def update_relay(self) -> None:
        """Let the relay act on a change, and publish the result."""
        self.starter.update()
        self.refresh()

    def _follow_access(self) -> None:
        relay = self.starter
        closed = e.ACCESS_SWITCH in relay.inputs_on
        self._port.switch_level = self._setpoints.access_switch_level if closed else 0
        if relay.access_level != self._port.access_level():
            relay.access_level = self._port.access_level()
            relay.update()

    def refresh(self) -> None:
        drift = actuals.drifting(self.starter)
        if self.starter.updates == self._shown_updates and drift == self._shown_drift:
            return
        data = bytearray(self._port.actuals)
        if self.starter.updates != self._shown_updates:
            self._follow_access()
            self._write_state(data)
        actuals.write_drifting(data, self._registers.cell_of, drift)
        self._shown_updates, self._shown_drift = self.starter.updates, drift
        self._port.actuals = data  # one store, so a master sees all of the change or none
        if self._fieldbus:
            self._fieldbus.publish()

    def _write_state(self, data: bytearray) -> None:
        relay, at = self.starter, self._registers.cell_of
        online = bool(self._fieldbus and self._fieldbus.is_exchanging)
        missed = self._setpoints.comms_ok_evaluation & _WATCHES_FIELDBUS and not online
        actuals.write_state(data, at, relay, not (missed or relay.comms_failures))
        if self._fieldbus:
            pack_into(">H", data, 2 * getattr(at, self._fieldbus.STATUS), online)
        pack_into(">H", data, 2 * at.serial_status, self._serial_ok())
        date = 2 * at.last_calibration_date
        data[date : date + 4] = self._port.setpoints.fetch(self._at.calibration_date, 2)
        if relay.history.revision != self._shown_history:
            self._shown_history = relay.history.revision
            actuals.write_history(data, at, relay)


DEVICE = Mm200
