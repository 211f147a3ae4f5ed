"""Faults on PROFINET. Each frame that a station sends or hears is one occasion for them."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from mccfw.devices.base import Device
from mccfw.runtime.faults import fault as f
from mccfw.runtime.faults.injector import FaultInjector
from mccsim.protocols.profinet.device.ethernet import IPV4, PROFINET_RT, Frame

if TYPE_CHECKING:
    from mccsim.protocols.profinet.device.bus import ProfinetBus

_KINDS = (f.SILENT, f.DELAY, f.TRUNCATE, f.OFFLINE, f.REBOOT)
_ON_HEARD = (f.OFFLINE, f.REBOOT)
_ON_SENT = (f.OFFLINE, f.SILENT, f.DELAY, f.TRUNCATE)
_ETHERNET_HEADER = 18  # with a tag; an interface sends nothing shorter
_MOST_HELD = 4096


class FrameFaults(FaultInjector):
    """The fault injector of a PROFINET bus."""

    def __init__(
        self, bus: "ProfinetBus", ticks_ms: Callable[[], int], transmit: Callable[[bytes], None]
    ) -> None:
        super().__init__(bus, ticks_ms)
        self._transmit = transmit
        self._late: list[tuple[int, object, bytes]] = []  # until when, whose, and the frame

    def arm(self, fault: f.Fault) -> None:
        if fault.kind not in _KINDS:
            raise ValueError(f"PROFINET has no {fault.kind} fault; use {', '.join(_KINDS)}")
        super().arm(fault)

    def clear(self, device: Device, kind: object) -> None:
        super().clear(device, kind)
        if kind in (None, f.DELAY):
            self._late = [each for each in self._late if each[1] is not device.endpoint()]

    def is_idle(self) -> bool:
        """It stays on its bus, where it costs next to nothing, to refuse the other kinds."""
        return False

    def lets_hear(self, station: object) -> bool:
        return self.pick(station, _ON_HEARD) is None

    def send_from(self, station: object, frame: bytes) -> None:
        """ARP and LLDP, which a test does not count on, only go when the station is offline."""
        fault = None
        if self.armed:
            is_traffic = Frame.parse(frame).ether_type in (PROFINET_RT, IPV4)
            fault = self.pick(station, _ON_SENT if is_traffic else (f.OFFLINE,))
        if fault is None:
            self._transmit(frame)
        elif fault.kind == f.TRUNCATE:
            kept = fault.value or len(frame) // 2
            self._transmit(frame[: max(kept, _ETHERNET_HEADER)])
        elif fault.kind == f.DELAY and len(self._late) < _MOST_HELD:
            self._late.append((self._ticks_ms() + fault.value, station, frame))

    def service(self, now: int) -> int:
        due = [frame for until, _, frame in self._late if until <= now]
        self._late = [each for each in self._late if each[0] > now]
        for frame in due:
            self._transmit(frame)
        return min([super().service(now), *(until - now for until, _, _ in self._late)])
