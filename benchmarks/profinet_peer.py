"""profinet-py, a controller that others wrote, as one host of a test network runs it."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path

from profinet import ProfinetDevice
from profinet.gsdml import load_gsdml
from profinet.rpc import IOCRSetup

from benchmarks.namespaces import INTERFACE

_PATIENCE_SECONDS = 30


class Peer:
    def __init__(self, gsdml: Path) -> None:
        logging.disable(logging.WARNING)  # it advises against short cycles
        self._description = load_gsdml(gsdml)
        self._alarms: list[tuple[int, int, int, bytes]] = []

    def connect(
        self,
        name: str,
        modules: Mapping[int, str],
        submodules: Sequence[str] = (),
        cycle_ms: int = 32,
        watchdog_cycles: int = 3,
    ) -> None:
        """`modules` are by slot. Each gets its control submodule, and `submodules`."""
        usable = {slot: self._description.modules[key] for slot, key in modules.items()}
        plugged = {
            slot: {module.allowed_subslots[key][0]: key for key in submodules}
            for slot, module in usable.items()
        }
        setup = IOCRSetup(
            self._description.build_io_slots(dict(modules), plugged),
            reduction_ratio=cycle_ms,
            watchdog_factor=watchdog_cycles,
            data_hold_factor=watchdog_cycles,
        )
        self._device = ProfinetDevice.discover(name, INTERFACE, timeout=_PATIENCE_SECONDS)
        self._device.on_alarm(
            lambda alarm: self._alarms.extend(
                (alarm.slot_number, alarm.subslot_number, item.user_structure_id, item.raw_data)
                for item in alarm.items
            )
        )
        self._cyclic = self._device.start_cyclic(setup, max_consecutive_timeouts=0)

    def set_outputs(self, slot: int, subslot: int, data: bytes) -> None:
        self._cyclic.set_output_data(slot, subslot, data)

    def inputs(self, slot: int, subslot: int) -> bytes | None:
        return self._cyclic.get_input_data(slot, subslot)

    def alarms(self) -> list[tuple[int, int, int, bytes]]:
        return self._alarms

    def identification(self) -> list[bytes]:
        """A field of each of I&M0 to I&M4."""
        device = self._device
        return [
            bytes((device.read_im0().vendor_id_high, device.read_im0().vendor_id_low)),
            device.read_im1().im_tag_function,
            device.read_im2().im_date,
            device.read_im3().im_descriptor,
            device.read_im4().im_signature,
        ]

    def counts(self) -> tuple[int, int]:
        """Frames that have come, and expiries of its own watchdog."""
        return self._cyclic.stats.frames_received, self._cyclic.stats.frames_missed

    def release(self) -> None:
        self._cyclic.stop()
        self._device.close()
