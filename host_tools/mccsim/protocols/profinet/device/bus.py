"""A network with IO devices on it, as one of the buses of the firmware's main loop."""

from functools import partial
from hashlib import sha256
from typing import Any

from mccfw.devices.base import Device
from mccfw.line import Receiver
from mccfw.ports import Platform, Port
from mccfw.runtime.bus import Bus
from mccfw.runtime.factory import DeviceFactory
from mccsim.protocols.profinet.device import ethernet
from mccsim.protocols.profinet.device.blocks import MalformedError
from mccsim.protocols.profinet.device.cable import Cable, Tunnel
from mccsim.protocols.profinet.device.connect import FRAME_IDS
from mccsim.protocols.profinet.device.ethernet import Frame
from mccsim.protocols.profinet.device.faults import FrameFaults
from mccsim.protocols.profinet.device.station import GROUPS, IoStation

_IDLE_MS = 1000
_LOCAL_UNICAST = b"\2"
_MOST_STREAMS = 64  # of cyclic frames, that are remembered for the record


class _Segment(Port, Receiver):
    """The cable, with the stations that are on it. It stands for both a port and a slave."""

    COUNTERS = ("frames", "bad_frames")

    frames = bad_frames = 0

    def __init__(self, bus: "ProfinetBus", cable: Cable) -> None:
        self._bus = bus
        self._cable = cable
        self._recorded: dict[bytes, bytes] = {}

    def poll(self, now: int) -> Exception | None:
        raised = None
        for data in self._cable.receive_frames():
            try:
                self._hear(data, now)
            except MalformedError:
                self.bad_frames += 1
            except Exception as error:  # reported, as on any bus, and service goes on
                raised = error
        return raised

    def transmit(self, data: bytes) -> None:
        self._cable.send_frame(data)
        if self._bus.recorder and self._is_news(data):
            self._bus.recorder.send(bytearray(data), len(data))

    def receive(self, data: bytearray, count: int, flags: int) -> None:
        """A recorder passes on what it has noted, but that has been dealt with."""

    def send(self, data: bytearray, count: int) -> None:
        """Likewise."""

    def _hear(self, data: bytes, now: int) -> None:
        frame = Frame.parse(data)
        is_for_all = frame.destination in GROUPS
        stations = [s for s in self._bus.stations if is_for_all or s.mac == frame.destination]
        if not stations or ethernet.is_group(frame.source):
            return
        self.frames += 1
        if self._bus.recorder and self._is_news(data):
            self._bus.recorder.receive(bytearray(data), len(data), 0)
        for station in filter(self._bus.faults.lets_hear, stations):
            station.receive(frame, now)

    def _is_news(self, data: bytes) -> bool:
        """A record would otherwise hold little but cyclic frames that are all the same."""
        frame = Frame.parse(data)
        frame_id = int.from_bytes(frame.payload[:2])
        if frame.ether_type != ethernet.PROFINET_RT:
            return frame.ether_type == ethernet.IPV4
        if not any(frame_id in each for each in FRAME_IDS.values()):
            return True
        if len(self._recorded) > _MOST_STREAMS:
            self._recorded.clear()
        stream, content = data[:12] + frame.payload[:2], data[:-4] + data[-2:]
        before, self._recorded[stream] = self._recorded.get(stream), content
        return content != before


class ProfinetBus(Bus):
    """It runs on CPython alone, whose ticks do not wrap."""

    devices: list[Any]  # each is a station's application too

    def __init__(
        self, index: int, config: dict, factory: DeviceFactory, platform: Platform
    ) -> None:
        self._ticks_ms = platform.ticks_ms
        super().__init__(index, config, factory, platform)

    def link(self, devices: list[Device]) -> None:
        for device in self.devices:
            mac = bytes.fromhex(device.given_mac.replace(":", "")) or self._mac_for(device)
            device.io = IoStation(device, mac, partial(self._send, device))
        self.update_address_table()

    def start(self) -> None:
        for mac in (*GROUPS, *(device.io.mac for device in self.devices)):
            self._cable.accept(mac)
        self.service = self._service

    def rebuild_pipeline(self) -> None:
        if self.recorder:
            self.recorder.slave, self.recorder.send_on = self._segment, self._segment.send

    def update_address_table(self) -> None:
        self.stations: list[IoStation] = [device.io for device in self.devices if device.powered]

    def signal_names(self) -> list[str]:
        return sorted(set(super().signal_names()))  # the segment's come twice

    def build_slave(self) -> None:
        stream: Any = getattr(self.port, "stream", None)  # a dry run has none, and never starts
        self._cable = stream if isinstance(stream, Cable) else Tunnel(stream)
        self._segment = segment = _Segment(self, self._cable)
        self.slave: Any = segment
        self.framer: Any = segment
        self.port, self.framer.handle = segment, None
        self.injector = self.faults = FrameFaults(self, self._ticks_ms, segment.transmit)

    def _service(self, now: int) -> int:
        idle_ms = min((station.service(now) for station in self.stations), default=_IDLE_MS)
        return max(0, min(idle_ms, *(device.supervise(now) for device in self.devices)))

    def _send(self, device: Any, frame: bytes) -> None:  # noqa: ANN401
        self.faults.send_from(device.io, frame)

    def _mac_for(self, device: Device) -> bytes:
        """The interface's own for the first. The others' are the same on every run."""
        if device is self.devices[0]:
            return self._cable.mac
        return _LOCAL_UNICAST + sha256(self._cable.mac + device.name.encode()).digest()[:5]


BUS = ProfinetBus
