"""An MCD3000 soft starter, apart from how it is reached: directly or by a Remote Operator."""

from mccfw.compat import TYPE_CHECKING, const, min
from mccfw.devices.base import Device
from mccfw.devices.motor_signals import IMAGE_SIGNALS, MOTOR_SIGNALS
from mccfw.plant import protection, starter
from mccfw.protocols import mcd
from mccfw.signals import Choice, Integer, Number, Signal, Switch

if TYPE_CHECKING:
    from collections.abc import Iterator

    from mccfw.devices.base import BusContext, Record
    from mccfw.devices.map_file import MapFile
    from mccfw.plant.starter import SoftStarter
    from mccfw.signals import Value


FLC = const(1)
IMBALANCE = const(7)
UNDERCURRENT = const(8)
OVERCURRENT = const(9)
ROTATION = const(11)
CONTROL_MODE = const(20)
RATE = const(22)
ADDRESS = const(23)
LINK_TIMEOUT = const(24)
MIN_FREQUENCY = const(60)

_FORWARD_ONLY = const(1)
_REVERSE_ONLY = const(2)
_KEY_WHEN_STOPPED = const(1)
_LOCAL_ONLY = const(2)
REMOTE_ONLY = const(3)
FIXED_MODES = {_LOCAL_ONLY: "local", REMOTE_ONLY: "remote"}  # by Par. 20


# Number: lowest, highest and default value. The ranges of Par. 20, 22 and 23 are from tables 4 to 6
# of the FS-1135's manual. The sources name the others, but give no ranges or defaults.
PARAMETERS = {
    FLC: (1, 9999, 100),
    IMBALANCE: (10, 50, 30),
    UNDERCURRENT: (0, 100, 20),
    OVERCURRENT: (80, 600, 400),
    ROTATION: (0, 2, 0),
    CONTROL_MODE: (0, 3, 0),
    RATE: (1, 5, 4),
    ADDRESS: (1, 99, 1),
    LINK_TIMEOUT: (0, 100, 0),
    MIN_FREQUENCY: (0, 66, 45),
}
_DEFAULT = const(2)  # its place in each of those
LAST_PARAMETER = const(60)
UNDOCUMENTED_LIMITS = (0, 9999)

LINK_TRIP = "link_timeout"
# The reply to C18 (MG.15.A4, page 14). That list has no code for the link trip.
TRIP_CODES = {
    starter.NO_TRIP: 255,
    protection.SHORTED_SCR: 0,
    protection.EXCESS_START_TIME: 1,
    protection.OVERLOAD: 2,
    protection.THERMISTOR: 3,
    protection.PHASE_IMBALANCE: 4,
    protection.SUPPLY_FREQUENCY: 5,
    protection.PHASE_ROTATION: 6,
    protection.INSTANTANEOUS_OVERLOAD: 7,
    protection.POWER_CIRCUIT: 8,
    protection.UNDERCURRENT: 9,
    protection.OVERTEMPERATURE: 10,
    LINK_TRIP: 16,
}

# The reply to C22 (MG.17.F5, section 10.2): a state, and three flags.
STATE_CODES = {
    starter.READY: 1,
    starter.STARTING: 2,
    starter.RUNNING: 3,
    starter.STOPPING: 4,
    starter.RESTART_DELAY: 5,
    starter.TRIPPED: 6,
}
POSITIVE_SEQUENCE = const(0x10)
_ABOVE_FLC = const(0x20)
INITIALISED = const(0x40)

_MAX_READING = const(9999)
_NEVER_HEARD = const(-1)
_LONGEST_SILENCE_MS = const(1 << 28)

_SECTION = "parameter"

_ACTIONS = {
    mcd.START: "start",
    mcd.STOP: "stop",
    mcd.RESET: "reset",
    mcd.COAST: "coast",
}  # the starter's methods

STARTER_SIGNALS: "dict[str, Signal]" = {
    "trip_code": Signal(),
    "mode": Choice("", "local", "remote"),
    "terminal": Choice("", "start", "stop", "reset"),
    "version": Integer("", 0, 255),
    "start_mode": Choice("starter", "soft", "direct"),
    "current_limit": Number("starter", 100, 600),
    "initial_current": Number("starter", 100, 600),
    "ramp_time": Number("starter", 0, 180),
    "stop_time": Number("starter", 0, 240),
    "restart_delay": Number("starter", 0, 3600),
    "restart_thermal": Number("starter", 10, 104),
    "excess_start_time": Number("protection", 0, 240),
    "frequency": Number("motor", 0, 100),
    "reversed_sequence": Switch("motor"),
    "shorted_scr": Switch("protection"),
    "overtemperature": Switch("protection"),
}
STARTER_SIGNALS.update(MOTOR_SIGNALS)
STARTER_SIGNALS.update(IMAGE_SIGNALS)
STARTER_SIGNALS.update({f"par{n}": Integer("", *PARAMETERS[n][:2]) for n in PARAMETERS})

UNDOCUMENTED_SIGNAL = Integer("", *UNDOCUMENTED_LIMITS)


def parameter_number(name: str) -> int:
    """The n of a signal named par<n>, or 0."""
    if name.startswith("par"):
        for number in range(1, LAST_PARAMETER + 1):
            if name[3:] == str(number):
                return number
    return 0


class McdStarter(Device):
    """What an MCD3000 does, whichever port it is reached by.

    A subclass shows the starter to a bus through `publish`, and counts `requests_heard`.
    """

    starter: "SoftStarter"

    def __init__(
        self, name: str, address: int, context: "BusContext", map_file: "MapFile | None"
    ) -> None:
        super().__init__(name, address, context, map_file)
        self.starter = starter.SoftStarter()
        self.motor = self.starter.motor
        self.image = self.starter.image
        self.protection = self.starter.protection
        self.parameters = {number: PARAMETERS[number][_DEFAULT] for number in PARAMETERS}
        self.mode = "local"
        self.terminal = "stop"
        self.version = 1
        self._commissioned: dict[int, int] = {}
        self._revision = 0
        self._requests_heard = 0
        self._silence_ms = _NEVER_HEARD
        self._published_updates = self._published_thermal = -1

    def trip_code(self) -> int:
        """The code of the present trip, as C18 gives it. 255 means no trip."""
        return TRIP_CODES[self.starter.trip]

    def is_tripped(self) -> bool:
        return self.starter.trip != starter.NO_TRIP

    def requests_heard(self) -> int:
        """A number that changes whenever the master has spoken to this device."""
        raise NotImplementedError

    def publish(self, answers: "dict[int, int]") -> None:
        """Show new readings. They come by their AP ASCII codes, and are the callee's to keep."""
        raise NotImplementedError

    def step(self, ms: int) -> None:
        self.starter.advance(ms)
        contacts = self.requests_heard()
        if contacts != self._requests_heard:
            self._requests_heard = contacts
            self._silence_ms = 0
        elif self._silence_ms != _NEVER_HEARD:
            self._silence_ms = min(self._silence_ms + ms, _LONGEST_SILENCE_MS)
            if 0 < 1000 * self.parameters[LINK_TIMEOUT] <= self._silence_ms:
                self._silence_ms = _NEVER_HEARD
                self.starter.force_trip(LINK_TRIP)
        self.refresh()

    def advance(self, ms: int) -> None:
        self.starter.advance(ms)
        self.refresh()

    def serial_command(self, command: int) -> None:
        """Carry out a master's command, such as `mcd.START`. In Remote mode it is ignored."""
        if not self.powered:
            return
        self.context.catch_up(self)
        if command == mcd.FORCE_TRIP:
            self.starter.force_trip(LINK_TRIP)
        elif self.mode == "local":
            getattr(self.starter, _ACTIONS[command])()
        self.refresh()

    def power_changed(self) -> None:
        self._silence_ms = _NEVER_HEARD
        self._requests_heard = self.requests_heard()
        self.starter.coast()
        self.starter.reset()
        self.refresh()

    def restore(self, records: "list[Record]") -> bool:
        self._commissioned = dict(self.parameters)
        accepted = True
        for section, number, value in records:
            known = section == _SECTION and isinstance(number, int) and number in self.parameters
            value = self.signal(f"par{number}").convert(value) if known else None
            if value is None:
                accepted = False
            else:
                self.store_parameter(number, value)
        if records:
            self.apply_parameters()
        return accepted

    def records(self) -> "Iterator[Record]":
        for number, value in sorted(self.parameters.items()):
            if value != self._commissioned[number]:
                yield _SECTION, number, value

    def revision(self) -> int:
        return self._revision

    def signal(self, name: str) -> Signal:
        # The programming chapter is not to hand, so a bench may add the numbers that it needs.
        if name not in self.SIGNALS and parameter_number(name) in self.parameters:
            return UNDOCUMENTED_SIGNAL
        return super().signal(name)

    def signal_names(self) -> "list[str]":
        added = [f"par{number}" for number in self.parameters if number not in PARAMETERS]
        return sorted(list(self.SIGNALS) + added)

    def get(self, name: str) -> object:
        number = parameter_number(name)
        return self.parameters[number] if number in self.parameters else super().get(name)

    def assign(self, name: str, value: "Value") -> None:
        number = parameter_number(name)
        if number:
            self.store_parameter(number, value)
        else:
            if name == "mode" and value != self.mode:
                self._check_mode_key()
            super().assign(name, value)
        if name == "flc":
            self.store_parameter(FLC, round(value))  # as whoever commissioned it would
        self.load_parameters()

    def obeys_button(self, name: str) -> bool:
        return name == "terminal" and self.mode == "remote" and self.powered

    def press(self, command: str) -> None:
        getattr(self.starter, command)()  # start, stop or reset

    def store_parameter(self, number: int, value: int) -> None:
        """Set a parameter from the bench or the control channel, as opposed to the bus."""
        self.parameters[number] = value

    def apply_parameters(self) -> None:
        """Make changed parameters take effect, and publish the result."""
        self.load_parameters()
        self.starter.update()
        self.refresh()

    def load_parameters(self) -> None:
        """Copy the parameters into the protection. The starter needs `update` afterwards."""
        self._revision = (self._revision + 1) & 0xFFFFFF
        values, limits = self.parameters, self.protection
        limits.flc = values[FLC]
        limits.imbalance_level = values[IMBALANCE]
        limits.undercurrent_level = values[UNDERCURRENT]
        limits.overcurrent_level = values[OVERCURRENT]
        limits.min_frequency = values[MIN_FREQUENCY]
        limits.allow_forward = values[ROTATION] != _REVERSE_ONLY
        limits.allow_reverse = values[ROTATION] != _FORWARD_ONLY
        self.mode = FIXED_MODES.get(values[CONTROL_MODE], self.mode)

    def refresh(self) -> None:
        """Publish the readings, if they can have changed."""
        thermal = round(self.starter.thermal())
        if self.starter.updates != self._published_updates or thermal != self._published_thermal:
            self._published_updates = self.starter.updates
            self._published_thermal = thermal
            self.publish(self._answers(thermal))

    def _answers(self, thermal: int) -> "dict[int, int]":
        motor = self.motor
        status = STATE_CODES[self.starter.state] | INITIALISED
        if not motor.reversed_sequence:
            status |= POSITIVE_SEQUENCE
        if motor.current > self.protection.flc:
            status |= _ABOVE_FLC
        return {
            mcd.STATUS: status,
            mcd.TRIP_CODE: self.trip_code(),
            mcd.CURRENT: min(round(motor.current), _MAX_READING),
            mcd.THERMAL: min(thermal, _MAX_READING),
            mcd.VERSION: self.version,
        }

    def _check_mode_key(self) -> None:
        setting = self.parameters[CONTROL_MODE]
        if setting in FIXED_MODES:
            raise ValueError(f"par20 is {setting}, which fixes the mode; set it to 0 first")
        if setting == _KEY_WHEN_STOPPED and self.starter.energised():
            raise ValueError("par20 is 1, so the mode changes only while the motor is off")
