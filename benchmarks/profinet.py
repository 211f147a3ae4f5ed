"""python -m benchmarks.profinet: how short a cycle an MLink with 60 starters keeps."""

import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from benchmarks.namespaces import INTERFACE, Host, Lan, Remote
from benchmarks.profinet_peer import Peer
from mccsim.control.client import Client
from mccsim.devices.mlink import gsdml
from mccsim.errors import MccsimError

STARTERS = 60
TARGET_MS = 32
SECONDS = 60
WATCHDOG_CYCLES = 3

_SUBMODULES = ("measurements", "thermal_overload")  # with control, 1323 of a frame's 1440 bytes
_START, _STOP = b"\x24\0", b"\x22\0"
_SWITCHING_SECONDS = 5
_PATIENCE_SECONDS = 60


@dataclass(frozen=True)
class Trial:
    cycle_ms: int
    seconds: float
    frames: int
    expiries: int  # of the device's watchdog and the controller's
    starts: int

    def holds(self) -> bool:
        return not self.expiries and self.starts >= STARTERS and self.seconds >= SECONDS

    def __str__(self) -> str:
        due = round(1000 * self.seconds / self.cycle_ms)
        return (
            f"{self.cycle_ms:2} ms for {self.seconds:.0f} s: {self.frames} of {due} frames, "
            f"{self.starts} starts, {self.expiries} watchdog expiries"
        )


def serve(host: Host, *arguments: object, **options: object) -> Remote:
    """`mccsim run` on the host's interface. Returns a client of its control channel."""
    words = sys.executable, "-m", "mccsim", "run", "--interface", INTERFACE, *arguments
    output = host.start(*words, text=True, **options).stdout
    ready = output.readline() if output else ""
    if not ready.startswith("ready"):
        raise MccsimError("mccsim run has not started")
    return host.make(Client, ready.partition("control=")[2].split()[0], _PATIENCE_SECONDS)


def trial(cycle_ms: int, description: Path) -> Trial:
    """Every motor is started and stopped together, with all the events that brings."""
    slots = range(1, STARTERS + 1)
    with Lan() as lan:
        control = serve(lan.host(), "--device", f"mlink,name=mcc,motors={STARTERS}")
        peer = lan.host("192.168.100.1").make(Peer, description)
        peer.connect("mcc", dict.fromkeys(slots, "nr_dol"), _SUBMODULES, cycle_ms, WATCHDOG_CYCLES)
        began, (frames_before, _) = time.monotonic(), peer.counts()
        for number in range(SECONDS // _SWITCHING_SECONDS):
            for slot in slots:
                peer.set_outputs(slot, 1, _STOP if number % 2 else _START)
            time.sleep(_SWITCHING_SECONDS)
            if control.value("mcc", "watchdog_expiries"):
                break
        (frames, expiries), seconds = peer.counts(), time.monotonic() - began
        expiries += control.value("mcc", "watchdog_expiries")
        starts = sum(control.value("mcc", f"motor{slot}.starts") for slot in slots)
    return Trial(cycle_ms, seconds, frames - frames_before, expiries, starts)


def main() -> bool:
    print(f"{STARTERS} starters under profinet-py, in wall-clock time.", end=" ")
    print(f"A watchdog is {WATCHDOG_CYCLES} cycles.")
    shortest = None
    with tempfile.TemporaryDirectory() as folder:
        description = Path(folder, gsdml.FILE_NAME)
        description.write_text(gsdml.render("mcc", {}), "utf-8")
        for cycle_ms in (TARGET_MS, 16, 8, 4, 2, 1):
            print(result := trial(cycle_ms, description), flush=True)
            if not result.holds():
                break
            shortest = cycle_ms
    verdict = f"{shortest} ms, target {TARGET_MS}: met" if shortest else "none: MISSED"
    print(f"The shortest cycle that holds for {SECONDS} s: {verdict}")
    return shortest is not None


if __name__ == "__main__":
    try:
        sys.exit(0 if main() else 1)
    except MccsimError as error:
        sys.exit(str(error))
