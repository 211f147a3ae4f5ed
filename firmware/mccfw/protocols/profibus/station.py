"""One address on a DP bus: Wait_Prm, Wait_Cfg and Data_Exchange. It runs in the main loop."""

from mccfw.compat import TYPE_CHECKING, const, min
from mccfw.protocols.profibus import identifiers
from mccfw.protocols.profibus import responder as r
from mccfw.protocols.profibus.responder import NOBODY, OUTPUTS_WATCHED

if TYPE_CHECKING:
    from mccfw.line import Buffer
    from mccfw.protocols.profibus.identifiers import Sizes
    from mccfw.protocols.writes import WriteQueue

RATES = (9600, 19200, 45450, 93750, 187500)
MAX_DATA = const(244)
DEFAULT_MIN_TSDR = const(11)

# Set_Prm's first byte. The diagnosis's second has the last three in the same places.
LOCK_REQ = const(0x80)
UNLOCK_REQ = const(0x40)
SYNC = const(0x20)
FREEZE = const(0x10)
WD_ON = const(0x08)
_RESERVED = const(0x07)

# Set_Prm's bytes.
_STATION_STATUS = const(0)
_WD_FACT_1 = const(1)
_WD_FACT_2 = const(2)
_MIN_TSDR = const(3)
_IDENT_HIGH = const(4)
_IDENT_LOW = const(5)
_GROUP_IDENT = const(6)
_STANDARD_PARAMETERS = const(7)  # The user parameters follow.

# The diagnosis's first byte, then its second.
CFG_FAULT = const(0x04)
EXT_DIAG = const(0x08)
NOT_SUPPORTED = const(0x10)
PRM_FAULT = const(0x40)
PRM_REQ = const(0x01)

# Global_Control's commands.
CLEAR_DATA = const(0x02)
DO_UNFREEZE = const(0x04)
DO_FREEZE = const(0x08)
DO_UNSYNC = const(0x10)
DO_SYNC = const(0x20)

_MILLISECOND_BASE = const(0x04)  # in the first of these:
_DPV1_STATUS_BYTES = const(3)
_FAR_OFF_MS = const(1000)


class DpApplication:
    """What a device gives its DP station: an ident number, a configuration and its data."""

    CONFIGURATION = b""  # for Get_Cfg, until a master has given one
    MODES = SYNC | FREEZE  # those that it has

    ident = 0

    def take_parameters(self, data: "Buffer") -> bool:
        """Take Set_Prm's user parameters. Returns whether they are valid."""
        return len(data) in (0, _DPV1_STATUS_BYTES)

    def watchdog_base_ms(self, data: "Buffer") -> int:
        """The watchdog's time base, 1 or 10 ms, given Set_Prm's user parameters."""
        return 1 if data and data[0] & _MILLISECOND_BASE else 10

    def accepts(self, modules: "Sizes") -> bool:
        """Whether Chk_Cfg's modules suit the device.

        By default only their total counts, since a vendor's own GSD may divide it otherwise.
        """
        return identifiers.total(modules) == identifiers.total(
            identifiers.sizes(self.CONFIGURATION)
        )

    def begin_exchange(self, input_size: int) -> None:
        """Called as Data_Exchange begins. The device has to publish inputs of this size."""

    def end_exchange(self) -> None:
        """Called when the master has gone, or has released the station."""

    def take_outputs(self, data: "Buffer") -> None:
        """Take the first OUTPUTS_WATCHED bytes of output, whenever they may have changed."""


class DpStation:
    """The state machine of one DP slave: Wait_Prm, Wait_Cfg and Data_Exchange."""

    def __init__(self, address: int, application: DpApplication, writes: "WriteQueue") -> None:
        # What the reply path reads. Buffers are replaced whole.
        self.address = address
        self.locked_by = NOBODY  # the master that has locked it
        self.exchange_master = NOBODY  # the same, once they exchange data
        self.output_size = self.services_done = 0
        self.exchange_reply = r.prepare_exchange(address, b"")
        self.configuration: Buffer = application.CONFIGURATION
        self.diagnosis = b""
        # What it writes.
        self.outputs = bytearray()
        self.service_reply = bytearray(b"\x68\0\0\x68\0\0\x08") + bytes(MAX_DATA + 4)
        self.last_reply = self.refusal = bytearray(6)
        self.last_request, self.last_length, self.services_queued = NOBODY, 0, 0
        self.priority = r.DATA_LOW
        self.heard = self.outputs_wanted = False

        self.offline = False  # a fault keeps requests from it, so it misses broadcasts too
        self.fixed_rate = 0  # unless it follows the line's
        self.min_tsdr = DEFAULT_MIN_TSDR
        self.faults = 0  # the diagnosis's bits
        self.silence_ms = 0  # of its owner
        self._application = application
        self._later = writes.later  # the application goes deep, and a board's stack is short
        self._inputs: Buffer = b""
        self._latest_outputs: Buffer = b""
        self._extension, self._alarming = b"", False
        self._granted = self._modes = self._groups = self._watchdog_ms = 0
        self.update_diagnosis()

    def dp_state(self) -> str:
        """One of wait_prm, wait_cfg and data_exchange."""
        if self.locked_by == NOBODY:
            return "wait_prm"
        return "wait_cfg" if self.exchange_master == NOBODY else "data_exchange"

    def dp_master(self) -> "int | None":
        """The address of the master that has locked the station, if any."""
        return None if self.locked_by == NOBODY else self.locked_by

    def publish(self, inputs: "Buffer") -> None:
        """Give the master these inputs from now on, or once Freeze mode allows it."""
        self._inputs = inputs
        if not self._modes & FREEZE:
            self.exchange_reply = r.prepare_exchange(self.address, inputs)

    def extend_diagnosis(self, data: "Buffer", alarming: bool) -> None:
        """Set the device-related diagnosis. If it has changed, the master is asked to read it."""
        extension = bytes((1 + len(data),)) + data
        if (extension, alarming) != (self._extension, self._alarming):
            self._extension, self._alarming = extension, alarming
            self.update_diagnosis()
            self.priority = r.DATA_HIGH

    def restart(self) -> None:
        """Return to Wait_Prm, as after a power-up."""
        self.last_request = NOBODY
        self.services_done = self.services_queued
        self.min_tsdr = DEFAULT_MIN_TSDR
        self.configuration = self._application.CONFIGURATION
        self._release(0)

    def supervise(self, ms: int) -> int:
        """Let `ms` of real time pass. Returns how long the watchdog can wait."""
        if self.heard:
            self.heard = False
            self.silence_ms = 0
        else:
            self.silence_ms = min(self.silence_ms + ms, 1 << 28)
        if not self._watchdog_ms:
            return _FAR_OFF_MS
        if self.silence_ms > self._watchdog_ms:
            self._release(0)
            return 0
        return self._watchdog_ms + 1 - self.silence_ms

    def take_service(self, service: int, master: int, data: bytearray) -> None:
        """Carry out a master's Set_Prm, Chk_Cfg or Global_Control."""
        if service == r.SET_PRM and self.locked_by in (NOBODY, master):
            self._set_parameters(master, data)
        elif service == r.CHK_CFG and self.locked_by == master:
            self._check_configuration(data)
        elif (
            service == r.GLOBAL_CONTROL
            and self.exchange_master == master
            and self._is_in_group(data[1])
        ):
            self._global_control(data[0])

    def finish_service(self) -> None:
        """Note that a service which the diagnosis was waiting for has been carried out."""
        self._later(self._count_service_done)

    def take_outputs(self, data: "Buffer") -> None:
        """Pass the master's outputs to the device, or hold them back in Sync mode."""
        if self.exchange_master != NOBODY and len(data) == min(self.output_size, OUTPUTS_WATCHED):
            self._latest_outputs = data
            if not self._modes & SYNC:
                self._later(self._application.take_outputs, data)

    def on_bad_output_length(self) -> None:
        """Leave Data_Exchange with Cfg_Fault: the outputs had the wrong length."""
        self._release(CFG_FAULT)

    def update_diagnosis(self) -> None:
        """Prepare the reply to Slave_Diag from the present state."""
        first = self.faults
        if self._alarming:
            first |= EXT_DIAG
        if self.exchange_master == NOBODY:
            first |= r.STATION_NOT_READY
        second = r.ALWAYS_SET | self._modes | self._granted & WD_ON
        if self.locked_by == NOBODY:
            second |= PRM_REQ
        ident = self._application.ident
        standard = (first, second, 0, self.locked_by & 0xFF, ident >> 8, ident & 0xFF)
        self.diagnosis = bytes(standard) + self._extension

    def _count_service_done(self) -> None:
        if self.services_done != self.services_queued:  # or the service is from before a restart
            self.services_done = (self.services_done + 1) & 0xFF

    def _set_parameters(self, master: int, data: bytearray) -> None:
        if len(data) < _STANDARD_PARAMETERS:
            self._release(PRM_FAULT)
        elif data[_STATION_STATUS] & UNLOCK_REQ:
            self._release(0)
        elif not data[_STATION_STATUS] & LOCK_REQ:
            self.min_tsdr = data[_MIN_TSDR] or self.min_tsdr
        elif data[_STATION_STATUS] & (_RESERVED | (SYNC | FREEZE) & ~self._application.MODES):
            self._release(NOT_SUPPORTED)
        elif self._are_parameters_valid(data):
            self.locked_by, self.faults, self.heard = master, 0, True
            self._leave_modes(self._modes & ~data[_STATION_STATUS])
            self._granted, self._groups = data[_STATION_STATUS], data[_GROUP_IDENT]
            base_ms = self._application.watchdog_base_ms(data[_STANDARD_PARAMETERS:])
            self._watchdog_ms = (
                base_ms * data[_WD_FACT_1] * data[_WD_FACT_2]
                if data[_STATION_STATUS] & WD_ON
                else 0
            )
            self.min_tsdr = data[_MIN_TSDR] or self.min_tsdr
            self.update_diagnosis()
        else:
            self._release(PRM_FAULT)

    def _leave_modes(self, modes: int) -> None:
        if modes:
            unsync = DO_UNSYNC if modes & SYNC else 0
            self._global_control(unsync | DO_UNFREEZE if modes & FREEZE else unsync)

    def _are_parameters_valid(self, data: bytearray) -> bool:
        if data[_STATION_STATUS] & WD_ON and not (data[_WD_FACT_1] and data[_WD_FACT_2]):
            return False
        ours = data[_IDENT_HIGH] << 8 | data[_IDENT_LOW] == self._application.ident
        return ours and self._application.take_parameters(data[_STANDARD_PARAMETERS:])

    def _check_configuration(self, data: bytearray) -> None:
        if self.exchange_master != NOBODY and data == self.configuration:
            return
        modules = identifiers.sizes(data)
        if not (modules and self._application.accepts(modules)):
            self._release(CFG_FAULT)
            return
        self._end_exchange()
        self.configuration = data
        input_size, self.output_size = identifiers.total(modules)
        self._clear()
        self._later(self._application.begin_exchange, input_size)
        self._later(self._enter_data_exchange)

    def _enter_data_exchange(self) -> None:
        self.exchange_master = self.locked_by
        self.update_diagnosis()

    def _is_in_group(self, groups: int) -> bool:
        return not groups or bool(groups & self._groups)

    def _global_control(self, command: int) -> None:
        asked = SYNC if command & (DO_SYNC | DO_UNSYNC) else 0
        if command & (DO_FREEZE | DO_UNFREEZE):
            asked |= FREEZE
        asked &= self._granted
        if command & CLEAR_DATA:
            self._clear()
        if command & CLEAR_DATA or asked & SYNC:
            self._later(self._application.take_outputs, self._latest_outputs)
        self._modes &= ~asked
        self.publish(self._inputs)
        if command & DO_UNSYNC:
            asked &= ~SYNC
        self._modes |= asked
        if command & DO_UNFREEZE:
            self._modes &= ~FREEZE
        self.update_diagnosis()

    def _clear(self) -> None:
        self.outputs = bytearray(self.output_size)
        self._latest_outputs = bytes(min(self.output_size, OUTPUTS_WATCHED))
        self.outputs_wanted = True

    def _release(self, faults: int) -> None:
        self._end_exchange()
        self.locked_by, self.faults = NOBODY, faults
        self._granted = self._watchdog_ms = 0
        self.update_diagnosis()

    def _end_exchange(self) -> None:
        if self.exchange_master != NOBODY:
            self.exchange_master = NOBODY
            self._modes = 0
            self._later(self._application.end_exchange)
