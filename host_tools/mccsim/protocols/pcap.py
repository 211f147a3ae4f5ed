"""Captures. Each frame is one of Wireshark's "exported PDUs", which names its own dissector.

CAN frames are written as Linux captures them.
"""

import struct
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import dpkt

from mccfw import can
from mccsim.errors import UsageError
from mccsim.protocols.decoded import Frame
from mccsim.protocols.splitting import RawFrame

_EXPORTED_PDU, _SOCKETCAN = 252, 227
_CAN_FRAME = struct.Struct(">LB3x8s")
_END, _DISSECTOR, _PORT_TYPE, _SOURCE_PORT, _DESTINATION_PORT = 0, 12, 24, 25, 26
_TCP_PORTS = 2
# Wireshark tells a reply from a request by these.
_DEVICE_PORT, _MASTER_PORT = 502, 49152
_PROFIBUS_MASTER_PORT = 49153  # it has no dissector for MCD or PROFIBUS, so this tells them apart
_MODBUS_RTU, _PLAIN_DATA = "mbrtu", "data"
_MODBUS_TCP = "mbtcp"
_ETHERNET = "eth_withoutfcs"
_DISSECTORS = {"modbus": _MODBUS_RTU, "profinet": _ETHERNET}


class CaptureWriter(ExitStack):
    """Writes frames to a new pcap file that Wireshark can dissect."""

    def __init__(self, path: Path, protocol: str, began: float) -> None:
        """`began` is the calendar time of the frames' time 0."""
        super().__init__()
        try:
            self._file = self.enter_context(path.open("xb"))
        except OSError as error:
            raise UsageError(
                f"{path}: cannot create it ({error.strerror}); choose another"
            ) from None
        self._is_can = protocol == "devicenet"
        link_type = _SOCKETCAN if self._is_can else _EXPORTED_PDU
        self._writer = dpkt.pcap.Writer(self._file, snaplen=65535, linktype=link_type)
        self._dissector = _DISSECTORS.get(protocol, _PLAIN_DATA)
        self._master_port = _PROFIBUS_MASTER_PORT if protocol == "profibus" else _MASTER_PORT
        self._began = began

    def write(self, frame: Frame) -> None:
        if self._is_can:
            packet = _CAN_FRAME.pack(int.from_bytes(frame.data[:2]), frame.data[2], frame.data[3:])
        else:
            packet = self._exported(frame)
        self._writer.writepkt(packet, self._began + frame.time)
        self._file.flush()

    def _exported(self, frame: Frame) -> bytes:
        ports = (self._master_port, _DEVICE_PORT)[:: 1 if frame.from_master else -1]
        numbers = {_PORT_TYPE: _TCP_PORTS, _SOURCE_PORT: ports[0], _DESTINATION_PORT: ports[1]}
        name = (_MODBUS_TCP if frame.tcp else self._dissector).encode()
        name += bytes(-len(name) % 8)
        tags = struct.pack(">HH", _DISSECTOR, len(name)) + name
        tags += b"".join(struct.pack(">HHL", tag, 4, value) for tag, value in numbers.items())
        return tags + struct.pack(">HH", _END, 0) + frame.data


def read_capture(path: Path) -> Iterator[tuple[str, RawFrame]]:
    """Each packet's protocol and bytes, from pcap or pcapng. Nothing is checked: see Decoder."""
    try:
        with path.open("rb") as file:
            reader = dpkt.pcap.UniversalReader(file)
            if reader.datalink() not in (_EXPORTED_PDU, _SOCKETCAN):
                raise UsageError(f"{path}: it is a capture of a network, not of `mccsim monitor`")
            for time, packet in reader:
                if reader.datalink() == _EXPORTED_PDU:
                    yield _unwrap(float(time), packet)
                    continue
                identifier, size, data = _CAN_FRAME.unpack_from(packet.ljust(_CAN_FRAME.size))
                if identifier <= can.LAST_IDENTIFIER and size <= can.MOST_DATA:
                    record = can.record(identifier, data[:size])
                    yield "devicenet", RawFrame(float(time), record, True, True)
    except OSError as error:
        raise UsageError(f"{path}: cannot read it: {error.strerror}") from None
    except (ValueError, struct.error, dpkt.Error):
        raise UsageError(f"{path}: it is not a pcap file, or it is cut short") from None


def _unwrap(time: float, packet: bytes) -> tuple[str, RawFrame]:
    tags, tag = {}, None
    while tag != _END:
        tag, size = struct.unpack_from(">HH", packet)
        tags[tag], packet = packet[4 : 4 + size], packet[4 + size :]
    name = tags.get(_DISSECTOR, b"").rstrip(b"\0").decode(errors="replace")
    from_master = int.from_bytes(tags.get(_SOURCE_PORT, b"")) != _DEVICE_PORT
    master_port = int.from_bytes(tags.get(_SOURCE_PORT if from_master else _DESTINATION_PORT, b""))
    plain = "profibus" if master_port == _PROFIBUS_MASTER_PORT else "mcd"
    protocol = {_PLAIN_DATA: plain, _ETHERNET: "profinet"}.get(name, "modbus")
    return protocol, RawFrame(time, packet, from_master, True, name == _MODBUS_TCP)
