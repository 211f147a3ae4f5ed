"""The slave side of Danfoss MCD RS485 (AP ASCII).

A transaction is a series of fragments, each a control byte, a payload, two hexadecimal LRC digits
and a closing byte. The first names a station, which stays selected until another is named.
"""

from mccfw.compat import TYPE_CHECKING, const, disable_irq, enable_irq
from mccfw.line import AFTER_DAMAGE, AFTER_SEVERAL, Receiver

if TYPE_CHECKING:
    from mccfw.line import Handle, Send
    from mccfw.protocols.writes import Apply, WriteQueue

RATES = (1200, 2400, 4800, 9600, 19200)  # in the order of a starter's Par. 22, from 1

_STX = const(0x02)
_ETX = const(0x03)
_EOT = const(0x04)
_ENQ = const(0x05)
_ACK = const(0x06)
_BEL = const(0x07)
_DC1 = const(0x11)
_DC2 = const(0x12)
_NAK = const(0x15)

# Lengths without the closing byte.
_ADDRESS_LENGTH = const(5)
_CODE_LENGTH = const(6)
_NUMBER_LENGTH = const(7)

ADDRESS_FRAGMENT = const(_ADDRESS_LENGTH + 1)

_DIGITS = b"0123456789ABCDEF"
_INVALID = const(-1)
_NO_DIRECTORY: "dict[int, McdStation | None]" = {}

# A code such as C22 is held as its letter, shifted, and its number.
_DATA_LETTER = const(0x44)
_DOWNLOAD = const(0x50 << 8 | 10)
_UPLOAD = const(0x50 << 8 | 12)

# Keys of queued writes. A parameter's key is its number, which is above both.
COMMAND = const(-1)
UPLOAD_ENDED = const(-2)


def code(text: str) -> int:
    """A command or request code, such as "C22", as one integer."""
    return ord(text[0]) << 8 | int(text[1:], 10)


# Commands (B), and requests for status (C) and data (D).
START = code("B10")
STOP = code("B12")
RESET = code("B14")
COAST = code("B16")
FORCE_TRIP = code("B18")
VERSION = code("C16")
TRIP_CODE = code("C18")
STATUS = code("C22")
CURRENT = code("D10")
THERMAL = code("D12")


def write_address(into: bytearray, address: int) -> None:
    """Write the fragment that selects an address into the first six bytes of a buffer."""
    into[0] = _EOT
    into[1] = _DIGITS[address // 10]
    into[2] = _DIGITS[address % 10]
    total = _EOT + into[1] + into[2]
    into[3] = _DIGITS[-total >> 4 & 0xF]
    into[4] = _DIGITS[-total & 0xF]
    into[5] = _ENQ


class McdStation:
    """What the reply path knows of one starter. Its device keeps it up to date."""

    offline = False  # as other protocols' units have it; MCD has no broadcasts to miss

    def __init__(self, address: int, commands: "tuple[int, ...]", apply: "Apply") -> None:
        self.address = address
        self.commands = commands
        self.apply = apply
        self.listening = True
        self.answers: dict[int, int] = {}  # by code; replaced whole, never edited
        self.parameters: dict[int, int] = {}  # empty if there is no parameter transfer
        self.limits: dict[int, tuple[int, int]] = {}
        self.programmable = True
        self.requests_heard = 0  # changes with every good fragment

    def end_upload(self) -> None:
        """Apply the parameters that a master has uploaded.

        On the reply path, so that a new address holds for the very next fragment.
        """


class McdSlave(Receiver):
    """Answers an MCD master for all of the stations on one line."""

    COUNTERS = ("frames", "bad_frames")

    send: "Send"

    def __init__(self, stations: "list[McdStation]", writes: "WriteQueue") -> None:
        self.frames = 0
        self.bad_frames = 0
        self._stations = stations
        self._directory = _NO_DIRECTORY  # by address; replaced whole, never edited
        self._writes = writes
        self.handle: Handle = self.carry_out  # or what stands in front of it
        self._fragment = bytearray(_NUMBER_LENGTH)
        self._length = 0  # of the open fragment; one too many if it has overflowed
        self._reply = bytearray(_NUMBER_LENGTH + 1)
        self.selected: McdStation | None = None
        self._transfer = 0  # the code that opened a parameter transfer
        self._number = 0  # the parameter whose new value comes next

    def receive(self, data: bytearray, count: int, flags: int = 0) -> None:
        fragment = self._fragment
        length = self._length
        if flags & AFTER_DAMAGE:
            length = 0
            self._count_bad()
        if flags & AFTER_SEVERAL:  # enough to have been both ends of an address
            self._deselect()
        for index in range(count):
            byte = data[index]
            if byte > _NAK or byte not in (_STX, _ETX, _EOT, _ENQ, _DC1, _DC2, _NAK):
                if 0 < length < _NUMBER_LENGTH:
                    fragment[length] = byte
                if 0 < length <= _NUMBER_LENGTH:
                    length += 1
                continue
            if byte in (_EOT, _ENQ):
                # Even a damaged address means that what follows is for someone else.
                self._deselect()
            if byte == _NAK:
                self._end_transfer()
                length = 0
            elif byte in (_ETX, _ENQ):
                if length:
                    self.handle(length, byte)
                length = 0
            else:
                fragment[0] = byte
                length = 1
        self._length = length

    def addressee(self, length: int) -> "McdStation | None":
        """The station that the fragment just received is for, if any."""
        if self._fragment[0] != _EOT:
            return self.selected if self.selected and self.selected.listening else None
        intact = length == _ADDRESS_LENGTH and self._has_good_checksum(length)
        return self._find(self._decimal(1, 3)) if intact else None

    def forget(self, station: McdStation) -> None:
        """Deselect a station that has lost its power. Called from the main loop."""
        state = disable_irq()
        try:
            if self.selected is station:
                self.selected = None
                self._transfer = self._number = 0
        finally:
            enable_irq(state)

    def index_stations(self) -> None:
        """Index the stations by address, to save the reply path time. For the main loop."""
        directory: dict[int, McdStation | None] = {}
        for station in self._stations:
            directory[station.address] = None if station.address in directory else station
        self._directory = directory

    def refuse(self) -> None:
        """Answer the fragment just received with NAK."""
        self._send_control(_NAK)

    def carry_out(self, length: int, closing: int) -> None:
        """Act on the fragment just received, given its length and its closing byte."""
        opening = self._fragment[0]
        good = (opening == _EOT) == (closing == _ENQ) and self._has_good_checksum(length)
        if good:
            self.frames = (self.frames + 1) & 0xFFFF
        else:
            self._count_bad()
        if opening == _EOT:
            if good and length == _ADDRESS_LENGTH:
                self._select(self._find(self._decimal(1, 3)))
            return
        station = self.selected
        if station is None or not station.listening:
            return
        if not good:
            self._send_control(_NAK)
            return
        station.requests_heard = (station.requests_heard + 1) & 0xFFFF
        if opening == _STX and length == _CODE_LENGTH:
            self._on_code(station)
        elif length != _NUMBER_LENGTH:
            self._send_control(_NAK)
        elif opening == _DC1:
            self._on_parameter_number(station)
        elif opening == _DC2:
            self._on_parameter_value(station)
        # What is left is a slave's reply, heard back.

    def _find(self, address: int) -> "McdStation | None":
        found = self._directory.get(address)
        if found and found.address == address and found.listening:
            return found
        found = None
        for station in self._stations:
            if station.address == address and station.listening:
                if found:
                    return None  # two would answer at once, and neither would be understood
                found = station
        return found

    def _select(self, found: "McdStation | None") -> None:
        if found:
            self.selected = found
            found.requests_heard = (found.requests_heard + 1) & 0xFFFF
            self._send_control(_ACK)

    def _deselect(self) -> None:
        self._end_transfer()
        self.selected = None

    def _on_code(self, station: McdStation) -> None:
        self._end_transfer()
        if not station.listening:  # the upload that this ends has changed its rate
            return
        letter, number = self._fragment[1], self._decimal(2, 4)
        request = letter << 8 | number
        answer = station.answers.get(request)
        if answer is not None:
            self._answer(_STX, answer, 10 if letter == _DATA_LETTER else 16)
        elif request in station.commands and self._writes.room():
            self._writes.put(station.apply, COMMAND, request)
            self._send_control(_ACK)
        elif request not in (_DOWNLOAD, _UPLOAD) or not station.parameters:
            self._send_control(_NAK)
        elif request == _UPLOAD and not (station.programmable and self._writes.room()):
            self._send_control(_BEL)
        else:
            self._transfer = request
            self._send_control(_ACK)

    def _on_parameter_number(self, station: McdStation) -> None:
        number = self._decimal(1, 5)
        self._number = 0
        if not self._transfer:
            self._send_control(_NAK)
        elif number not in station.parameters:
            self._send_control(_BEL)
        elif self._transfer == _DOWNLOAD:
            self._answer(_DC2, station.parameters[number], 10)
        else:
            self._number = number
            self._send_control(_ACK)

    def _on_parameter_value(self, station: McdStation) -> None:
        number, value = self._number, self._decimal(1, 5)
        # One place in the queue is kept for the end of the upload.
        if not number or self._writes.room() < 2:
            self._send_control(_NAK)
            return
        self._number = 0
        low, high = station.limits[number]
        if station.programmable and low <= value <= high:
            station.parameters[number] = value
            self._writes.put(station.apply, number, value)
            self._answer(_DC2, value, 10)
        else:
            self._send_control(_BEL)

    def _end_transfer(self) -> None:
        station = self.selected
        if station and self._transfer == _UPLOAD:
            station.end_upload()
            self._directory = _NO_DIRECTORY  # Its new address may be another's too.
            self._writes.put(station.apply, UPLOAD_ENDED, 0)
        self._transfer = self._number = 0

    def _count_bad(self) -> None:
        self.bad_frames = (self.bad_frames + 1) & 0xFFFF

    def _has_good_checksum(self, length: int) -> bool:
        if not _ADDRESS_LENGTH <= length <= _NUMBER_LENGTH:
            return False
        fragment = self._fragment
        lrc = _hex_digit(fragment[length - 2]) << 4 | _hex_digit(fragment[length - 1])
        total = lrc
        for index in range(length - 2):
            total += fragment[index]
        return lrc >= 0 and not total & 0xFF

    def _decimal(self, start: int, end: int) -> int:
        value = 0
        for index in range(start, end):
            digit = self._fragment[index] - 0x30
            if not 0 <= digit <= 9:
                return _INVALID
            value = value * 10 + digit
        return value

    def _send_control(self, byte: int) -> None:
        self._reply[0] = byte
        self.send(self._reply, 1)

    def _answer(self, opening: int, value: int, base: int) -> None:
        reply = self._reply
        reply[0] = total = opening
        for index in range(4, 0, -1):
            reply[index] = _DIGITS[value % base]
            total += reply[index]
            value //= base
        reply[5] = _DIGITS[-total >> 4 & 0xF]
        reply[6] = _DIGITS[-total & 0xF]
        reply[7] = _ETX
        self.send(reply, 8)


def _hex_digit(character: int) -> int:
    if 0x30 <= character <= 0x39:
        return character - 0x30
    character |= 0x20
    return character - 0x57 if 0x61 <= character <= 0x66 else _INVALID
