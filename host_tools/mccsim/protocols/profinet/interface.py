"""Whole frames on one Ethernet interface of a Linux host."""

import ctypes
import errno
import io
import socket
import struct
import sys
from contextlib import suppress

from mccsim.errors import UsageError, nearest
from mccsim.protocols.profinet.device import ethernet, ip, rpc

# From Linux's headers, which Python's socket module leaves out.
_SOL_PACKET, _PACKET_ADD_MEMBERSHIP, _SO_ATTACH_FILTER = 263, 1, 26
_MR_MULTICAST, _MR_UNICAST = 0, 3
_EVERY_PROTOCOL, _HARDWARE_ETHERNET = 3, 1
_LOAD_WORD, _LOAD_BYTE, _JUMP_IF_EQUAL, _RETURN = 0x28, 0x30, 0x15, 0x06

_LONGEST_FRAME = 1522
_MOST_AT_ONCE = 256  # frames, so that a flood cannot hold up what has to be sent
_BUFFER_BYTES = 1 << 20
# The kernel drops the host's other traffic. A jump skips so many steps if equal, else so many.
_FILTER = (
    (_LOAD_WORD, 0, 0, 12),
    (_JUMP_IF_EQUAL, 7, 0, ethernet.PROFINET_RT),
    (_JUMP_IF_EQUAL, 6, 0, ethernet.LLDP),
    (_JUMP_IF_EQUAL, 5, 0, ethernet.ARP),
    (_JUMP_IF_EQUAL, 0, 3, ethernet.IPV4),
    (_LOAD_BYTE, 0, 0, 23),
    (_JUMP_IF_EQUAL, 2, 0, ip.UDP),
    (_JUMP_IF_EQUAL, 1, 0, ip.ICMP),
    (_RETURN, 0, 0, 0),
    (_RETURN, 0, 0, _LONGEST_FRAME),
)


class Interface(io.RawIOBase):
    """A cable that can be waited on. It changes none of the host's settings."""

    def __init__(self, name: str, where: str) -> None:
        super().__init__()
        self._sockets: list[socket.socket] = []
        self._index = _index_of(name, where)
        try:
            self._open(name, where)
        except BaseException:
            self.close()
            raise

    def fileno(self) -> int:
        return self._packets.fileno()

    def close(self) -> None:
        for each in self._sockets:
            each.close()
        super().close()

    def accept(self, mac: bytes) -> None:
        if mac not in (self.mac, ethernet.BROADCAST):
            kind = _MR_MULTICAST if ethernet.is_group(mac) else _MR_UNICAST
            request = struct.pack("iHH8s", self._index, kind, len(mac), mac)
            self._packets.setsockopt(_SOL_PACKET, _PACKET_ADD_MEMBERSHIP, request)

    def receive_frames(self) -> list[bytes]:
        frames = []
        with suppress(OSError):  # there are no more, or the link is down for now
            for _ in range(_MOST_AT_ONCE):
                frame, (_, _, direction, *_) = self._packets.recvfrom(_LONGEST_FRAME)
                if direction != socket.PACKET_OUTGOING:
                    frames.append(frame)
        return frames

    def send_frame(self, frame: bytes) -> None:
        with suppress(OSError):
            self._packets.send(frame)

    def _open(self, name: str, where: str) -> None:
        try:
            # With no protocol, it hears nothing of any interface until it is bound to one.
            self._packets = packets = self._socket(socket.AF_PACKET, socket.SOCK_RAW)
        except PermissionError:
            raise UsageError(
                f"{where}: raw Ethernet needs the CAP_NET_RAW privilege, which this process "
                "lacks; run it with sudo, or in a network namespace of your own (unshare -rn)"
            ) from None
        program = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *s) for s in _FILTER))
        pointer = struct.pack("HP", len(_FILTER), ctypes.addressof(program))
        packets.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, pointer)
        packets.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
        packets.setblocking(False)
        packets.bind((name, _EVERY_PROTOCOL))
        *_, hardware, self.mac = packets.getsockname()
        if hardware != _HARDWARE_ETHERNET:
            raise UsageError(f"{where}: {name} is not Ethernet; name a wired interface or a veth")
        if packets.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR) == errno.ENETDOWN:
            raise UsageError(f"{where}: {name} is down; bring it up with `ip link set {name} up`")

    def hold_rpc_port(self, name: str) -> None:
        """If the host has a station's IP address too, it must not answer that the port is shut."""
        sink = self._socket(socket.AF_INET, socket.SOCK_DGRAM)
        sink.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, name.encode())
        sink.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 0)
        sink.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        with suppress(OSError):  # another program has it, which does as well
            sink.bind(("", rpc.PORT))

    def _socket(self, family: int, kind: int) -> socket.socket:
        self._sockets.append(socket.socket(family, kind))
        return self._sockets[-1]


def _index_of(name: str, where: str) -> int:
    if sys.platform != "linux":
        raise UsageError(f"{where}: PROFINET needs Linux's packet sockets; run it on a Linux host")
    indexes = {each: index for index, each in socket.if_nameindex()}
    if name not in indexes:
        raise UsageError(f"{where}: no interface is called '{name}'; {nearest(name, indexes)}")
    return indexes[name]
