"""A bus's armed faults, and their way onto its reply path."""

from mccfw.compat import TYPE_CHECKING, const, disable_irq, enable_irq
from mccfw.ports import elapsed
from mccfw.runtime.faults import fault as f
from mccfw.runtime.faults.replies import WHEN_THE_LINE_IS_FREE, HeldReplies

if TYPE_CHECKING:
    from collections.abc import Callable

    from mccfw.devices.base import Device
    from mccfw.line import Send
    from mccfw.runtime.bus import Bus
    from mccfw.runtime.faults.fault import Fault
    from mccfw.runtime.faults.modbus import TcpFaults

_IDLE_MS = const(1000)


class FaultInjector:
    """Holds a bus's armed faults, and applies them to requests and replies."""

    send_on: "Send"  # towards the line
    tcp: "TcpFaults | None" = None

    def __init__(self, bus: "Bus", ticks_ms: "Callable[[], int]") -> None:
        self.armed: list[Fault] = []  # replaced whole, never edited
        self._bus = bus
        self._ticks_ms = ticks_ms
        self._held = HeldReplies()
        self._replier: object = None
        self._booting: list[tuple[Device, int, int]] = []  # each since when, and for how long
        if bus.mcd:
            from mccfw.runtime.faults.mcd import McdFaults

            self.serial = McdFaults(self, bus.mcd)
        elif bus.rtu:
            from mccfw.runtime.faults.modbus import RtuFaults, TcpFaults

            self.serial = RtuFaults(self, bus.rtu)
            self.tcp = TcpFaults(self, bus.tcp) if bus.tcp else None
        elif bus.dp:
            from mccfw.runtime.faults.profibus import DpFaults

            self.serial = DpFaults(self, bus.dp)
        elif bus.can:
            from mccfw.runtime.faults.devicenet import DeviceNetFaults

            self.serial = DeviceNetFaults(self, bus.can)

    # The reply path.

    def pick(self, target: object, kinds: "tuple[str, ...]") -> "Fault | None":
        """The first of the target's faults, among these kinds, that triggers this time."""
        for fault in self.armed:
            if fault.target is target and fault.kind in kinds and fault.triggers():
                fault.triggered = True
                return fault
        return None

    def addressed(self, target: object, kinds: "tuple[str, ...]") -> "Fault | None":
        """As `pick`, and what is sent next is this target's reply."""
        self._replier = target
        return self.pick(target, kinds)

    def send(self, data: bytearray, count: int) -> None:
        """Send a reply: corrupted, late or not at all, if a fault triggers."""
        target = self._replier
        fault = self.pick(target, f.ON_REPLIES if count > 1 else self.serial.ON_ONE_BYTE)
        kind = ""
        ms = 0
        if fault:
            kind = fault.kind
            ms = fault.value
            count = self.serial.corrupt(fault, data, count)
            data = self.serial.reply
        first = self.serial.middle(count) if kind == f.GAP else count
        # A unit answers in order, so what follows a late reply waits for it.
        if first and (kind == f.DELAY or self._held.has(target)):
            self._held.add(target, data, 0, first, self._ticks_ms(), ms if kind == f.DELAY else 0)
        elif first:
            self.send_on(data, first)
        if first < count:
            self._held.add(target, data, first, count, WHEN_THE_LINE_IS_FREE, ms)

    # The main loop.

    def arm(self, fault: "Fault") -> None:
        """Arm a fault, in place of any of the same kind on that device."""
        others = self._without(fault.device, fault.kind)
        # One strikes at a time, so one with a count goes ahead of those that have none.
        at = len([each for each in others if each.left >= 0 or fault.left < 0])
        self._set_armed(others[:at] + [fault] + others[at:])

    def reboot(self, fault: "Fault", now: int) -> None:
        """Switch the fault's device off, and on again after the fault's time."""
        self._bus.power(fault.device, False)
        if fault.value:
            self._booting.append((fault.device, now, fault.value))
        else:
            self._bus.power(fault.device, True)

    def clear(self, device: "Device", kind: object) -> None:
        """Disarm a device's faults of one kind, or all of them if `kind` is None."""
        self._set_armed(self._without(device, kind))
        if kind in (None, f.DELAY):
            self._held.drop(device.endpoint())
        for entry in list(self._booting):
            if entry[0] is device and kind in (None, f.REBOOT):
                self._booting.remove(entry)
                self._bus.power(device, True)

    def is_idle(self) -> bool:
        """Whether nothing is armed or pending, so that the injector can leave the reply path."""
        return not (self.armed or self._booting or self._held.oldest())

    def service(self, now: int) -> int:
        """End expired faults, and send late replies. Returns how long the next call can wait."""
        for fault in self.armed:
            if not fault.left or 0 < fault.ms <= elapsed(now, fault.armed_at):
                self._set_armed([each for each in self.armed if each is not fault])
            # This comes last, since the fault can trigger until it is disarmed.
            if fault.triggered and fault.kind == f.REBOOT:
                fault.triggered = False
                self.reboot(fault, now)
        return min(self._finish_booting(now), self._send_held())

    def _without(self, device: "Device", kind: object) -> "list[Fault]":
        return [e for e in self.armed if e.device is not device or kind not in (None, e.kind)]

    def _set_armed(self, armed: "list[Fault]") -> None:
        offline = [fault.device for fault in armed if fault.kind == f.OFFLINE]
        for fault in self.armed + armed:
            fault.target.offline = fault.device in offline
        self.armed = armed

    def _finish_booting(self, now: int) -> int:
        idle_ms = _IDLE_MS
        for entry in list(self._booting):
            device, since, off_ms = entry
            left_ms = off_ms - elapsed(now, since)
            if left_ms <= 0:
                self._booting.remove(entry)
                self._bus.power(device, True)
            idle_ms = min(idle_ms, max(0, left_ms))
        return idle_ms

    def _send_held(self) -> int:
        oldest, port = self._held.oldest(), self._bus.port
        if not oldest:
            return _IDLE_MS
        if not port.is_free():
            return 1
        now = self._ticks_ms()
        held = min(oldest, key=lambda each: each.left_ms(now))
        if held.left_ms(now) > 0:
            return held.left_ms(now)
        state = disable_irq()
        try:
            if port.is_free():
                self.send_on(held.data, held.count)
                port.flush()
                held.count = 0
        finally:
            enable_irq(state)
        return 0
