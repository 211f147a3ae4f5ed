"""Discovery and basic configuration: Identify, Get and Set."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from mccsim.protocols.profinet.device.blocks import MalformedError, Reader, pack, padded
from mccsim.protocols.profinet.device.ethernet import MOST_PAYLOAD
from mccsim.protocols.profinet.device.ip import NO_ADDRESS
from mccsim.protocols.profinet.device.model import INSTANCE, is_usable

if TYPE_CHECKING:
    from mccsim.protocols.profinet.device.station import IoStation

MULTICAST = bytes.fromhex("010ecf000000")
GET_OR_SET, IDENTIFY_REQUEST, IDENTIFY_RESPONSE = 0xFEFD, 0xFEFE, 0xFEFF  # frame IDs
GET, SET, IDENTIFY = 3, 4, 5
REQUEST, RESPONSE, NOT_SUPPORTED = 0, 1, 5
HEADER = "BBLHH"

# An option in the high byte, and its suboption in the low.
MAC, IP = 0x0101, 0x0102
TYPE_NAME, NAME, DEVICE_ID, ROLE, OPTIONS, ALIAS, DEVICE_INSTANCE = range(0x0201, 0x0208)
BEGIN, END, SIGNAL, RESULT, FACTORY_SETTINGS, RESET_TO_FACTORY = range(0x0501, 0x0507)
ALL = 0xFFFF

_CONTROLS = (BEGIN, END, SIGNAL, FACTORY_SETTINGS, RESET_TO_FACTORY)
_READABLE = (MAC, IP, TYPE_NAME, NAME, DEVICE_ID, ROLE, OPTIONS, DEVICE_INSTANCE)
_DONE, _NO_OPTION, _NO_SUBOPTION, _NOT_SET, _LOCAL_REASONS, _IN_OPERATION = 0, 1, 2, 3, 5, 6
_PERMANENT = 1
_IO_DEVICE = b"\1\0"
_ROOM = MOST_PAYLOAD - 12


def option_block(option: int, value: bytes) -> bytes:
    """One DCP block: its option and suboption, its length, and its padded value."""
    return padded(pack("HH", option, len(value)) + value, 2)


def option_blocks(reader: Reader) -> Iterator[tuple[int, bytes]]:
    """Each DCP block's option and suboption as one word, with its value."""
    while reader:
        yield reader.word(), reader.take(reader.word())
        reader.align(2)


class Responder:
    """Answers DCP requests for one IO device."""

    def __init__(self, station: "IoStation") -> None:
        self._station = station

    def answer(self, frame_id: int, reader: Reader) -> bytes | None:
        """The payload of the reply, if one is due."""
        service, kind, xid, _, length = reader.fields(HEADER)
        request = Reader(reader.take(length))
        if kind != REQUEST:
            return None
        if (frame_id == IDENTIFY_REQUEST) != (service == IDENTIFY) or not request:
            raise MalformedError("a DCP request that asks for nothing")
        kind, blocks = RESPONSE, b""
        if service == IDENTIFY:
            if not self._matches(list(option_blocks(request))):
                return None
            frame_id, blocks = IDENTIFY_RESPONSE, b"".join(map(self._get, _READABLE[1:]))
        elif service == GET:
            options = dict.fromkeys(request.word() for _ in range(len(request) // 2))
            blocks = b"".join(self._get(option) for option in options if option)
        elif service == SET:
            wanted = [(option, Reader(value)) for option, value in option_blocks(request)]
            changes = [(option, value.word(), value.rest()) for option, value in wanted]
            blocks = b"".join(_result(change[0], self._set(*change)) for change in changes)
        else:
            kind = NOT_SUPPORTED
        if len(blocks) > _ROOM:
            raise MalformedError("a DCP request whose reply would not fit a frame")
        return pack("H" + HEADER, frame_id, service, kind, xid, 0, len(blocks)) + blocks

    def _values(self) -> dict[int, bytes]:
        station = self._station
        name, *addresses = station.addressing
        identity = station.application.identity()
        return {
            MAC: station.mac,
            IP: b"".join(addresses),
            TYPE_NAME: identity.type_name.encode(),
            NAME: name.encode(),
            DEVICE_ID: pack("HH", identity.vendor_id, identity.device_id),
            ROLE: _IO_DEVICE,
            OPTIONS: b"".join(pack("H", option) for option in (*_READABLE, ALIAS, *_CONTROLS)),
            DEVICE_INSTANCE: pack("H", INSTANCE),
        }

    def _matches(self, filters: list[tuple[int, bytes]]) -> bool:
        values = self._values() | {ALIAS: self._station.alias or None}
        return all(option == ALL or values.get(option) == value for option, value in filters)

    def _get(self, option: int) -> bytes:
        if option not in _READABLE:
            return _result(option, _unknown(option))
        has_address = option == IP and self._station.addressing.ip != NO_ADDRESS
        return option_block(option, pack("H", has_address) + self._values()[option])

    def _set(self, option: int, qualifier: int, value: bytes) -> int:
        station = self._station
        if option in (FACTORY_SETTINGS, RESET_TO_FACTORY):
            station.restore_addressing()
        if option in _CONTROLS:
            return _DONE
        if option not in (NAME, IP):
            return _unknown(option)
        if qualifier & _PERMANENT:
            return _LOCAL_REASONS
        if option == NAME:
            name = station.application.checked_name(value.decode("latin-1"))
            wanted = station.addressing._replace(name=name) if name else None
        else:
            ip, netmask, gateway = value[:4], value[4:8], value[8:]
            usable = len(value) == 12 and (not any(value) or is_usable(ip, netmask))
            changed = station.addressing._replace(ip=ip, netmask=netmask, gateway=gateway)
            wanted = changed if usable else None
        if wanted is None:
            return _NOT_SET
        if wanted != station.addressing and station.connections.with_controllers():
            return _IN_OPERATION
        station.readdress(wanted)
        return _DONE


def _unknown(option: int) -> int:
    return _NO_SUBOPTION if option >> 8 in (IP >> 8, NAME >> 8, RESULT >> 8) else _NO_OPTION


def _result(option: int, error: int) -> bytes:
    return option_block(RESULT, pack("HB", option, error))
