"""What carries whole Ethernet frames, and one that does so over a stream of bytes."""

from typing import Protocol, runtime_checkable

_END, _ESCAPE = b"\xc0", b"\xdb"
_ESCAPED_END, _ESCAPED_ESCAPE = b"\xdb\xdc", b"\xdb\xdd"
_CHUNK = 1 << 16
_LONGEST_ESCAPED = 4096


@runtime_checkable
class Cable(Protocol):
    """Whatever carries whole Ethernet frames: an interface, or a tunnel."""

    mac: bytes  # its interface's own

    def accept(self, mac: bytes) -> None:
        """Frames for this address are wanted too."""

    def receive_frames(self) -> list[bytes]:
        """Those that have come. It does not wait."""
        ...

    def send_frame(self, frame: bytes) -> None:
        """One that cannot go at once is lost, as on a wire."""


class Stream(Protocol):
    """Unbuffered, and never blocking."""

    def read(self, size: int, /) -> bytes | None: ...

    def write(self, data: bytes, /) -> int | None: ...


class Tunnel:
    """For a bench that is on no network. SLIP marks the frames, so a cut one spoils no other."""

    mac = bytes.fromhex("026d63630001")

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._begun = b""

    def accept(self, mac: bytes) -> None:
        """It filters nothing."""

    def receive_frames(self) -> list[bytes]:
        data = self._stream.read(_CHUNK)
        if data == b"":
            raise ConnectionResetError("the far end has closed")
        *frames, begun = (self._begun + (data or b"")).split(_END)
        self._begun = begun[:_LONGEST_ESCAPED]
        return [
            frame.replace(_ESCAPED_END, _END).replace(_ESCAPED_ESCAPE, _ESCAPE)
            for frame in frames
            if frame
        ]

    def send_frame(self, frame: bytes) -> None:
        escaped = frame.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(_END, _ESCAPED_END)
        self._stream.write(_END + escaped + _END)
