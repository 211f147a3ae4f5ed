"""The starters behind an MLink or a redundant pair: who commands them, and their failsafe."""

from functools import partial
from typing import TYPE_CHECKING

from mccfw.devices.mcontrol.clock import Clock
from mccfw.devices.redundancy import Pair
from mccsim.devices.mlink import events, modules
from mccsim.devices.mlink.events import Occurrence, Settings
from mccsim.devices.mlink.starter import MLinkStarter
from mccsim.devices.mlink.submodules import CONTROL
from mccsim.protocols.profinet.device.model import Place

if TYPE_CHECKING:
    from mccsim.devices.mlink.device import MLink

_SWITCH_OVER_MS = 250  # that a pair has before failsafe
_IDLE_MS = 1000


class Grace:
    """It counts from when it is first looked at, which is in the same turn of the main loop."""

    deadline: int | None = None

    def left_ms(self, now: int, length_ms: int) -> int:
        if self.deadline is None:
            self.deadline = now + length_ms
        return self.deadline - now


class Switchgear(Pair):
    """It also holds the settings that a pair shares."""

    primary: "MLink"
    backup: "MLink | None"

    def __init__(self, mlink: "MLink") -> None:
        self.primary = mlink
        self.name = mlink.name
        self.clock = Clock(mlink.context.unix_time)
        self.starters: list[MLinkStarter] = []
        self.sequence_of_events = True
        self.event_settings: dict[int, Settings] = dict(events.defaults())
        self.allow = "any"
        self.location = ""
        self.device_id = modules.PLACEHOLDER_DEVICE_ID
        self.idents = dict(modules.PLACEHOLDER_IDENTS)
        self._commanded: set[int] = set()  # slots whose controller's outputs are valid
        self._abandoned: dict[int, Grace] = {}  # and those whose are no longer
        self._lost_connection: Grace | None = None
        self._had_error = False

    def populate(self, count: int) -> None:
        unix_time = self.primary.context.unix_time
        self.starters = [
            MLinkStarter(f"{self.name} motor {slot}", unix_time, partial(self._report, slot))
            for slot in range(1, count + 1)
        ]

    def mlinks(self) -> list["MLink"]:
        return [self.primary, self.backup] if self.backup else [self.primary]

    def set_clock(self, text: str) -> None:
        self.clock.set(text)
        for starter in self.starters:
            self.primary.context.catch_up(starter)
            starter.store("clock", text)

    def take_outputs(self, mlink: "MLink", place: Place, data: bytes | None) -> None:
        if mlink is not self.primary:
            return
        if data is not None and mlink.is_operational():
            self._caught_up(place.slot).take_outputs(place.subslot, data)
            if place.subslot == CONTROL:
                self._commanded.add(place.slot)
                self._abandoned.pop(place.slot, None)
        elif place.subslot == CONTROL:
            self._abandon(place.slot)

    def connection_lost(self, mlink: "MLink") -> None:
        if mlink is self.primary:
            self._lost_connection = Grace()

    def switch_over(self) -> None:
        if not self._swap_roles():
            return
        self._lost_connection = None
        roles = events.SWITCHED_TO_PRIMARY, events.SWITCHED_TO_BACKUP
        for mlink, number in zip(self.mlinks(), roles, strict=True):
            mlink.report(0, Occurrence(number, True, self.clock.now()))
        self._follow_primary()

    def update_roles(self) -> None:
        """An MLink's power, its switchgear bus or the link between the two has changed."""
        if not self.primary.is_operational():
            self.switch_over()
        self._follow_primary()
        if self.redundancy_error() != self._had_error:
            self._had_error = error = not self._had_error
            for mlink in self.mlinks():
                mlink.report(0, Occurrence(events.REDUNDANCY_ERROR, error, self.clock.now()))

    def supervise(self, now: int) -> int:
        """Returns how long it can wait."""
        length_ms, idle_ms = _SWITCH_OVER_MS if self.backup else 0, _IDLE_MS
        if self._lost_connection and self._lost_connection.left_ms(now, length_ms) <= 0:
            self._lost_connection = None
        if self._lost_connection and self.backup and self.backup.controllers():
            self.switch_over()
        for slot, grace in list(self._abandoned.items()):
            if (left_ms := grace.left_ms(now, length_ms)) > 0:
                idle_ms = min(idle_ms, left_ms)
            else:
                del self._abandoned[slot]
                self._caught_up(slot).fail_safe()
        return idle_ms

    def _follow_primary(self) -> None:
        for slot in list(self._commanded):
            self._abandon(slot)
        for place, data in list(self.primary.outputs.items()):
            if place.slot:
                self.take_outputs(self.primary, place, data)

    def _abandon(self, slot: int) -> None:
        if slot in self._commanded:
            self._commanded.remove(slot)
            self._abandoned[slot] = Grace()

    def _caught_up(self, slot: int) -> MLinkStarter:
        self.primary.context.catch_up(self.starters[slot - 1])
        return self.starters[slot - 1]

    def _report(self, slot: int, occurrence: Occurrence) -> None:
        if self.primary.is_operational():
            self.primary.report(slot, occurrence)
