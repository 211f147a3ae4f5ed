"""A direct-on-line starter with two contactors, for two directions or two speeds."""

from mccfw.compat import const, max, min
from mccfw.plant.motor import MS_PER_INERTIA, UNLIMITED_AMPS, Motor
from mccfw.plant.segments import LONGEST_MS, SegmentedPlant

OPEN = const(0)
A = const(1)
B = const(2)

_COASTING_MS = const(1000)  # no master can see the speed of a motor that draws nothing


class ContactorStarter(SegmentedPlant):
    """A motor behind contactors A and B, with the waits between one and the other.

    A subclass adds protection. It calls `_switch` and `_connect` as each segment begins.
    """

    ACCELERATING_MS = 100

    # An instance pays only for those that it changes, and a gateway has 128 instances.
    coil = OPEN  # the contactor that is energised
    closed = OPEN  # the one whose contacts are closed
    pending = OPEN  # the one that is waiting to be energised
    last = A  # the one that was closed last
    lead_ms = 0  # until the pending one may close
    transfer_ms = 0  # until the other than the last may
    starting = False
    starts = 0
    running_s = 0
    _running_ms = 0

    def __init__(self) -> None:
        super().__init__()
        self.motor = Motor()

    def state(self) -> str:
        """One of tripped, starting, running, waiting, ready and unavailable."""
        if self.tripped():
            return "tripped"
        if self.closed:
            return "starting" if self.starting else "running"
        if self.pending or self.coil:
            return "waiting"
        return "ready" if self.available() else "unavailable"

    def tripped(self) -> bool:
        """Whether the protection has tripped."""
        raise NotImplementedError

    def available(self) -> bool:
        """Whether a start would be obeyed."""
        raise NotImplementedError

    def running_seconds(self) -> int:
        """How long the contactors have been closed in all."""
        return self.running_s + ((self._running_ms + self.age_ms) // 1000 if self.closed else 0)

    def order(self, contactor: int, lead_ms: int = 0) -> None:
        """Have a contactor close after `lead_ms` and any transfer time. The other opens now."""
        if contactor not in (self.coil, self.pending):
            self.release()
            self.pending = contactor
            if lead_ms or self.lead_ms:
                self.lead_ms = lead_ms

    def release(self) -> None:
        """Drop the energised contactor, and cancel any that is waiting."""
        if self.coil:
            self.transfer_ms = self._transfer_after(self.coil)
        self.coil = self.pending = OPEN

    def _transfer_after(self, contactor: int) -> int:
        raise NotImplementedError

    def _speed_on_changing_to(self, contactor: int) -> float:
        return 0.0

    def _elapse(self, ms: int) -> None:
        self.motor.advance(ms)
        if self.lead_ms:
            self.lead_ms = max(0, self.lead_ms - ms)
        if self.transfer_ms:
            self.transfer_ms = max(0, self.transfer_ms - ms)
        if self.closed:
            ms += self._running_ms
            self.running_s += ms // 1000
            self._running_ms = ms % 1000

    def _wait_ms(self) -> int:
        return max(self.lead_ms, 0 if self.pending == self.last else self.transfer_ms)

    def _switch(self) -> None:
        if self.pending and not self._wait_ms():
            self.coil = self.pending
            self.pending = OPEN

    def _connect(self, closed: int) -> None:
        motor = self.motor
        if closed != self.closed:
            self.closed = closed
            self.starting = closed != OPEN
            if closed:
                self.starts += 1
            if closed and closed != self.last:
                motor.speed_pu = self._speed_on_changing_to(closed)
                self.last = closed
        if closed:
            motor.energise(1.0, UNLIMITED_AMPS)
            self.starting = self.starting and motor.speed_pu < 1 and motor.current > 0
        else:
            motor.switch_off()

    def _steady_ms(self) -> int:
        """How long the contactors and the motor's current will stay as they are."""
        motor = self.motor
        ms = self._wait_ms() if self.pending else LONGEST_MS
        if not motor.acceleration:
            return ms
        shortest = self.ACCELERATING_MS if motor.current else _COASTING_MS
        ms = min(ms, max(shortest, int(MS_PER_INERTIA * motor.inertia)))
        if motor.acceleration > 0:
            return min(ms, int(1000 * (1 - motor.speed_pu) / motor.acceleration) + 1)
        return ms
