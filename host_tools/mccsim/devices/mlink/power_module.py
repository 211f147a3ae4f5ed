"""An MControl's power module, with what only an MLink's starters have."""

from collections.abc import Callable

from mccfw.devices.mcontrol.module import PowerModule
from mccfw.plant.motor_module import OVERLOAD

TRIPS = IMPOSED, SHORT_CIRCUIT, UNDERVOLTAGE = "imposed", "short_circuit", "undervoltage"

_SHORT_CIRCUIT_MULTIPLE = 10  # of full-load current
_CHARGING_MS = 5000  # of a breaker's springs, after it has closed


class WatchedModule(PowerModule):
    """It calls `on_change` as each segment begins, so a long step still has every event's time."""

    is_breaker = is_dc = False
    trip_id = 0  # a trip that is imposed by its ID, and held until this is 0 again
    imposed_id = 0  # the one that tripped it
    on_change: Callable[[], None] | None = None

    def is_charged(self) -> bool:
        return not self.closed or self.closed_ms + self.age_ms >= _CHARGING_MS

    def is_cooling(self) -> bool:
        return self.trip == OVERLOAD and self.is_trip_held()

    def power_factor(self) -> float:
        return 1.0 if self.is_dc else super().power_factor()

    def volt_amps(self) -> float:
        return self.voltage * self.motor.current if self.is_dc else super().volt_amps()

    def is_trip_held(self) -> bool:
        held = {IMPOSED: self.trip_id == self.imposed_id, UNDERVOLTAGE: self.motor.supply_loss}
        return held.get(self.trip) or super().is_trip_held()

    def present_faults(self) -> dict[str, int]:
        faults = super().present_faults()
        if self.trip_id and not self.tripped():
            self.imposed_id, faults[IMPOSED] = self.trip_id, 0
        if self.is_breaker and self.closed and self.has_mains():
            if self.motor.highest_current >= _SHORT_CIRCUIT_MULTIPLE * self.motor.flc:
                faults[SHORT_CIRCUIT] = 0
            if self.motor.supply_loss:
                faults[UNDERVOLTAGE] = 0
        return faults

    def begin_segment(self) -> int:
        ms = super().begin_segment()
        if self.on_change:
            self.on_change()
        return ms
