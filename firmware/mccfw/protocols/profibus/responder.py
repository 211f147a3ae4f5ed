"""The reply path: it answers at once, and leaves to the main loop whatever changes a station.

A reply is sent before anything else is done, since a master allows only 60 bit times for it.
"""

from mccfw.compat import TYPE_CHECKING, const, len
from mccfw.kernels import copy
from mccfw.kernels.telegrams import byte_sum, differs
from mccfw.protocols.writes import BlockQueue

if TYPE_CHECKING:
    from mccfw.line import Buffer, Send
    from mccfw.protocols.profibus.station import DpStation
    from mccfw.protocols.writes import WriteQueue

BROADCAST = const(127)
HAS_SAP = const(0x80)  # of an address
_ADDRESS = const(0x7F)

# A request's frame control byte (FC).
REQUEST = const(0x40)
FCB = const(0x20)
FCV = const(0x10)
FUNCTION = const(0x0F)
SDN_LOW = const(0x04)
SDN_HIGH = const(0x06)
FDL_STATUS = const(0x09)
SRD = const(0x0C)  # with bit 0 for high priority

# A reply's. The standard calls these OK, RR, RS, DL and DH.
OK = const(0x00)
NO_RESOURCE = const(0x02)
NO_SERVICE = const(0x03)
DATA_LOW = const(0x08)
DATA_HIGH = const(0x0A)

# Service access points. Data_Exchange has none.
RD_INP = const(56)
RD_OUTP = const(57)
GLOBAL_CONTROL = const(58)
GET_CFG = const(59)
SLAVE_DIAG = const(60)
SET_PRM = const(61)
CHK_CFG = const(62)

NOBODY = const(-1)
STATION_NOT_READY = const(0x02)  # of the diagnosis's first byte
ALWAYS_SET = const(0x04)  # of its second
OUTPUTS_WATCHED = const(16)  # no device gives a meaning to more

# What is queued, in a key's bits above the station's address.
_OUTPUTS = const(0 << 7)
_BAD_LENGTH = const(1 << 7)  # outputs of the wrong length
_SERVICE = const(2 << 7)
_AWAITED = const(3 << 7)  # a service on whose verdict the diagnosis depends

# Places in a telegram of variable length.
_DA = const(4)
_FC = const(6)
INPUTS_AT = const(7)
_SERVICE_DATA = const(9)
_FRAMING = const(6)  # the bytes that its length does not count

# Delimiters: the start of a telegram of variable length, and the end of any.
SD2 = const(0x68)
_ED = const(0x16)


def prepare_exchange(address: int, inputs: "Buffer") -> bytearray:
    """Build the Data_Exchange reply for these inputs.

    One more byte follows it: its sum without the destination and control bytes.
    """
    length = 3 + len(inputs)
    reply = bytearray((SD2, length, length, SD2, 0, address, 0)) + inputs + b"\0\x16\0"
    reply[-1] = byte_sum(reply, _DA, _DA + length)
    return reply


class Responder:
    """Answers PROFIBUS telegrams for all of the stations on one line."""

    COUNTERS = ("frames", "bad_frames")

    send: "Send"

    def __init__(self, writes: "WriteQueue") -> None:
        self.frames = self.bad_frames = 0
        self.stations: dict[int, DpStation] = {}  # by address; replaced whole, never edited
        self._queue = BlockQueue(writes, self._deliver)
        self._acknowledge = bytearray(b"\xe5")  # SC
        self._short = bytearray(b"\x10\0\0\0\0\x16")  # SD1, DA, SA, FC, FCS and ED

    def carry_out(self, frame: bytearray, at: int, end: int) -> None:
        """Answer a telegram. `at` is the index of its DA byte, and `end` that of its FCS."""
        to = frame[at]
        master = frame[at + 1]
        control = frame[at + 2]
        station = self.stations.get(to & _ADDRESS)
        if station is None or control & (REQUEST | FUNCTION - 1) != REQUEST | SRD:
            if control & REQUEST:
                self._take_other_than_srd(frame, at, end)
            return
        request = master & _ADDRESS | (control & FCB) << 2
        if request == station.last_request and control & FCV:
            self.send(station.last_reply, station.last_length)
        elif to & HAS_SAP:
            service = frame[at + 3] if end - at >= 5 and master & HAS_SAP else NOBODY
            if SET_PRM <= service <= CHK_CFG:
                refusal = self._queue_service(station, frame, at, end)
            else:
                refusal = self._answer_read_service(station, frame, at, service)
            if refusal:
                self._refuse(station, frame, at, refusal)
        elif master == station.exchange_master and end - at - 3 == station.output_size:
            reply = station.exchange_reply
            length = reply[1] + _FRAMING
            reply[_DA] = master
            reply[_FC] = priority = station.priority
            reply[length - 2] = (reply[length] + master + priority) & 0xFF
            self.send(reply, length)
            station.last_reply = reply
            station.last_length = length
            self._take_outputs(station, frame, at + 3)
        else:
            self._refuse(station, frame, at, NO_SERVICE)
            if master == station.exchange_master:
                self._queue.put(_BAD_LENGTH | to, frame, at, 0)
        station.last_request = request if control & (FCV | FCB) else NOBODY
        if master & _ADDRESS == station.locked_by:
            station.heard = True

    def send_sd1(self, frame: bytearray, at: int, control: int) -> None:
        """Answer a request with a telegram that has this control byte and no data."""
        reply = self._short
        reply[1] = frame[at + 1] & _ADDRESS
        reply[2] = frame[at] & _ADDRESS
        reply[3] = control
        reply[4] = (reply[1] + reply[2] + control) & 0xFF
        self.send(reply, 6)

    def _take_other_than_srd(self, frame: bytearray, at: int, end: int) -> None:
        to, function = frame[at] & _ADDRESS, frame[at + 2] & FUNCTION
        if function & ~2 == SDN_LOW:  # of either priority
            whole = frame[at] & frame[at + 1] & HAS_SAP and end - at == 7
            if whole and frame[at + 3] == GLOBAL_CONTROL:
                self._queue.put(_SERVICE | to, frame, at, 7)
        elif to in self.stations:
            self.send_sd1(frame, at, OK if function == FDL_STATUS else NO_SERVICE)

    def _take_outputs(self, station: "DpStation", frame: bytearray, at: int) -> None:
        size = station.output_size
        watched = size if size < OUTPUTS_WATCHED else OUTPUTS_WATCHED
        if station.outputs_wanted or differs(station.outputs, frame, at, watched):
            # With no room, they are still wanted at the next exchange.
            queued = self._queue.put(_OUTPUTS | station.address, frame, at, watched)
            station.outputs_wanted = not queued
        copy(station.outputs, 0, frame, at, size)

    def _answer_read_service(
        self, station: "DpStation", frame: bytearray, at: int, service: int
    ) -> int:
        """Returns OK if it has answered, or else the refusal."""
        reply = station.service_reply
        if service == SLAVE_DIAG:
            source = station.diagnosis
            count = len(source)
            copy(reply, _SERVICE_DATA, source, 0, count)
            if station.services_queued != station.services_done:
                reply[_SERVICE_DATA] = STATION_NOT_READY
                reply[_SERVICE_DATA + 1] = ALWAYS_SET
            if frame[at + 1] & _ADDRESS == station.locked_by:
                station.priority = DATA_LOW
        elif service == RD_INP and station.exchange_master != NOBODY:
            source = station.exchange_reply
            count = source[1] - 3
            copy(reply, _SERVICE_DATA, source, INPUTS_AT, count)
        elif service == RD_OUTP and station.exchange_master != NOBODY:
            count = station.output_size
            copy(reply, _SERVICE_DATA, station.outputs, 0, count)
        elif service == GET_CFG:
            source = station.configuration
            count = len(source)
            copy(reply, _SERVICE_DATA, source, 0, count)
        else:
            return NO_SERVICE
        end = _SERVICE_DATA + count
        reply[1] = reply[2] = end - _DA
        reply[_DA] = frame[at + 1]
        reply[_DA + 1] = frame[at]
        reply[_FC + 1] = frame[at + 4]
        reply[_FC + 2] = service
        reply[end] = byte_sum(reply, _DA, end)
        reply[end + 1] = _ED
        self.send(reply, end + 2)
        station.last_reply = reply
        station.last_length = end + 2
        return OK

    def _queue_service(self, station: "DpStation", frame: bytearray, at: int, end: int) -> int:
        """As `_answer_read_service`. The verdict comes in a later diagnosis."""
        if not self._queue.has_room(end - at):
            return NO_RESOURCE
        self.send(self._acknowledge, 1)
        station.last_reply = self._acknowledge
        station.last_length = 1
        kind = _SERVICE
        if station.exchange_master == NOBODY or station.exchange_master == frame[at + 1] & _ADDRESS:
            kind = _AWAITED
            station.services_queued = (station.services_queued + 1) & 0xFF
        self._queue.put(kind | station.address, frame, at, end - at)
        return OK

    def _refuse(self, station: "DpStation", frame: bytearray, at: int, control: int) -> None:
        self.send_sd1(frame, at, control)
        copy(station.refusal, 0, self._short, 0, 6)
        station.last_reply = station.refusal
        station.last_length = 6

    def _deliver(self, key: int, block: bytearray) -> None:
        """In the main loop."""
        address, kind = key & _ADDRESS, key & ~_ADDRESS
        station = self.stations.get(address)
        if address == BROADCAST:
            for each in self.stations.values():
                if not each.offline:
                    each.take_service(block[3], block[1] & _ADDRESS, block[5:])
        elif station and kind == _OUTPUTS:
            station.take_outputs(block)
        elif station and kind == _BAD_LENGTH:
            station.on_bad_output_length()
        elif station:
            station.take_service(block[3], block[1] & _ADDRESS, block[5:])
            if kind == _AWAITED:
                station.finish_service()
