"""Joins the gateway's station to its scanner: parameters, modules, LEDs and a lost master."""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.devices.dp_signals import DP_SIGNALS
from mccfw.devices.fs1135.control_module import SUCCESS, ControlModule
from mccfw.devices.fs1135.scanner import BLOCK, Scanner
from mccfw.devices.fs1135.starters import VirtualStarter, connect_starters
from mccfw.devices.motor_group import MotorGroup
from mccfw.protocols import mcd
from mccfw.protocols.mcd_master import McdMaster
from mccfw.protocols.profibus import identifiers
from mccfw.protocols.profibus.station import DpApplication, DpStation
from mccfw.signals import Integer, Signal

if TYPE_CHECKING:
    from mccfw.devices.base import BusContext
    from mccfw.line import Buffer
    from mccfw.protocols.profibus.identifiers import Sizes
    from mccfw.signals import Value

MAX_STARTERS = const(23)
PLACEHOLDER_IDENT = const(0x1135)  # the manual does not print the real one
# The modules of section 3.2.
CONTROL_MODULE = b"\xc0\x02\x09"  # 3 bytes out and 10 in, without consistency
DEVICE_MODULE = b"\x94"  # 5 bytes in, with it
CONTROL_INPUTS = const(10)
CONTROL_OUTPUTS = const(3)

# Set_Prm's user parameters (section 3.3).
_BAUD = const(0)  # of the subnetwork, as table 10 numbers them
_ACTION = const(1)  # on losing the master (table 11)
_TIMEOUT = const(2)  # seconds until that action
DEFAULT_PARAMETERS = b"\x04\x02\x05"
_STOP_POLLING = const(1)
_ACTIONS = {_STOP_POLLING: 0, 2: mcd.STOP, 3: mcd.COAST}

# Settings from the bench.
STARTERS = "starters"
SUBNETWORK = "subnetwork"


class Fs1135(MotorGroup, DpApplication):
    """The FS-1135 gateway, with virtual starters behind it or a real line to some."""

    SIGNALS: "dict[str, Signal]" = {
        name: Signal() for name in ("motors", "online", "scans", "profibus_led", "rs485_led")
    }
    SIGNALS.update(DP_SIGNALS)
    SIGNALS["ident"] = Integer("", 0, 0xFFFF)
    MOTOR = VirtualStarter
    KEYS = (STARTERS, SUBNETWORK)
    CONFIGURATION = CONTROL_MODULE

    ident = PLACEHOLDER_IDENT

    def __init__(self, name: str, address: int, context: "BusContext", map_file: None) -> None:
        super().__init__(name, address, context, map_file)
        self.dp = DpStation(address, self, context.writes)
        self._starters: list[VirtualStarter] = []
        self._link: BusContext | None = None  # to a second port
        self._parameters = DEFAULT_PARAMETERS
        self._timeout_left_ms = 0  # until the action, once the master has gone
        self._timeout_action = _STOP_POLLING
        self._shown = b""
        self._woken = False
        self._use_master(McdMaster())

    def members(self) -> "list[VirtualStarter]":
        return self._starters

    def online(self) -> int:
        """How many starters answer the gateway."""
        return bin(self._scanner.online).count("1")

    def scans(self) -> int:
        """How many times the gateway has scanned its starters."""
        return self._scanner.scans

    def profibus_led(self) -> str:
        """The colour and pattern of the PROFIBUS LED."""
        if not self.powered:
            return "off"
        if self._control:
            return "green"
        return "green_red_off" if self.dp.faults else "red_flashing"

    def rs485_led(self) -> str:
        """The colour and pattern of the LED for the starters' line."""
        if not self._scanner.is_scanning():
            return "off"
        if not self._scanner.online:
            return "red_flashing"
        failed = self._control and self._control.result > SUCCESS
        return "green_red" if failed or self.online() < self._scanner.starters() else "green"

    def assign(self, name: str, value: "Value") -> None:
        if name == STARTERS:
            self.parts = self._starters = connect_starters(value, self._master, self.context)
            self.CONFIGURATION = self.dp.configuration = CONTROL_MODULE + DEVICE_MODULE * value
        elif name == SUBNETWORK:
            self.subnetwork = value
        else:
            super().assign(name, value)
            self.dp.update_diagnosis()

    def take_subnetwork(self, master: McdMaster, context: "BusContext") -> None:
        self._link, self._writes = context, context.writes
        self._on_reply = self._service_reply  # bound now, since binding allocates
        master.wake = self._wake
        self._use_master(master)

    def power_changed(self) -> None:
        self.dp.restart()
        self._scanner.start(0)
        self._control = None

    def step(self, ms: int) -> int:
        if self._timeout_left_ms:
            self._timeout_left_ms = max(self._timeout_left_ms - ms, 0)
            if not self._timeout_left_ms:
                self._on_master_timeout()
        idle_ms = self._scanner.step(ms)
        self._publish()
        return min(idle_ms, self._timeout_left_ms or idle_ms)

    # For the station.

    def take_parameters(self, data: "Buffer") -> bool:
        if (
            len(data) != 3
            or not 1 <= data[_BAUD] <= len(mcd.RATES)
            or data[_ACTION] not in _ACTIONS
        ):
            return False
        self._parameters = bytes(data)
        if self._control:
            self._set_rate()
        return True

    def watchdog_base_ms(self, data: "Buffer") -> int:
        return 10  # its parameters are where a DP-V1 slave has its status bytes

    def accepts(self, modules: "Sizes") -> bool:
        starters = modules.count((BLOCK, 0))
        control = modules[: len(modules) - starters]
        whole = identifiers.total(control) == (CONTROL_INPUTS, CONTROL_OUTPUTS)
        return whole and (BLOCK, 0) not in control and starters <= MAX_STARTERS

    def begin_exchange(self, input_size: int) -> None:
        self._set_rate()
        self._scanner.start((input_size - CONTROL_INPUTS) // BLOCK)
        self._control, self._timeout_left_ms, self._shown = ControlModule(self._scanner), 0, b""
        self._publish()
        self._step_soon()

    def end_exchange(self) -> None:
        self.context.catch_up(self)
        self._control, self._timeout_left_ms = None, 1000 * self._parameters[_TIMEOUT]
        self._timeout_action = self._parameters[_ACTION]  # whatever parameters come meanwhile

    def take_outputs(self, data: "Buffer") -> None:
        if self._control:
            self._control.take_outputs(data)
        self._step_soon()

    def _step_soon(self) -> None:
        self.context.writes.later(self.context.catch_up, self)

    def _use_master(self, master: McdMaster) -> None:
        self._master, self._scanner = master, Scanner(master)
        self._control: ControlModule | None = None

    def _set_rate(self) -> None:
        baud, link = mcd.RATES[self._parameters[_BAUD] - 1], self._link
        self._scanner.set_baud(baud if (link or self.context).takes_time else 0)
        if link and link.line.baud != baud:
            link.line.baud, link.changed = baud, True

    def _on_master_timeout(self) -> None:
        action = self._timeout_action
        if action == _STOP_POLLING:
            self._scanner.stop()
            return
        for address in range(1, self._scanner.starters() + 1):
            self._scanner.queue((address, _ACTIONS[action], None))

    def _publish(self) -> None:
        inputs = self._control and self._control.inputs() + self._scanner.blocks
        if inputs and inputs != self._shown:
            self._shown = inputs
            self.dp.publish(inputs)

    def _wake(self) -> None:
        """On the subnetwork's reply path."""
        if not self._woken and self._writes.room():
            self._woken = True
            self._writes.put(self._on_reply, 0, 0)

    def _service_reply(self, _key: int, _value: int) -> None:
        self._woken = False
        self.context.catch_up(self)


DEVICE = Fs1135
