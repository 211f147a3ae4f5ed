"""One bus's latest frames, from the stand-in's own record, with what went wrong marked."""

import secrets
import tempfile
import threading
from bisect import bisect_right
from collections import Counter, deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import Any

from mccsim.control.controller import Controller
from mccsim.control.recording import Recording
from mccsim.errors import UsageError
from mccsim.protocols.decoded import Frame
from mccsim.protocols.layout import BusLayout
from mccsim.protocols.pcap import CaptureWriter

KEPT_FRAMES = 5000
KEPT_REPLY_TIMES = 1000

_SHOWN_FRAMES = 40
_LONGEST_TEXT = 240
_BIN_EDGES_MS = (1, 2, 5, 10, 20, 50, 100, 200, 500)


@dataclass
class Entry:
    """One frame of the trace, and what went wrong with it, if anything did."""

    frame: Frame  # its time is the calendar's
    error: str


class Traffic:
    """The page's trace of one bus, and its reply times."""

    def __init__(self, bus: BusLayout) -> None:
        self.bus = bus
        self.note = ""  # why frames are missing, if they are
        self._reader = secrets.token_hex(4)
        self._recording: Recording | None = None  # while the record is ours
        self._origin: float | None = None  # the calendar time of the decoder's time 0
        self._lock = threading.Lock()
        self._entries: deque[Entry] = deque(maxlen=KEPT_FRAMES)
        self._unanswered: dict[tuple[bool, str], Entry] = {}  # by Frame.tcp and .connection
        self._reply_seconds: deque[float] = deque(maxlen=KEPT_REPLY_TIMES)

    def collect(self, controller: Controller, now: float) -> None:
        """Fetch the frames that have come. `now` is the calendar's time, in seconds."""
        try:
            if self._recording is None:
                recording = Recording(controller, self.bus, self._reader)
                recording.begin(gives_way=True)
                self._recording, self.note = recording, ""
            for batch in self._recording.fetch(now):
                if batch.overflowed:
                    self._unanswered.clear()
                    self.note = "Frames came faster than they were fetched, so some are missing."
                self.add(batch.frames, now)
        except UsageError as error:  # a test or a monitor has it, or the bench was reset
            self.interrupt()
            self.note = f"Waiting for the trace: {error}."

    def release(self) -> None:
        """Take the recorder off the reply path, and leave it to other readers."""
        if recording := self._recording:
            self.interrupt()
            with suppress(UsageError):  # another has it already
                recording.end()

    def interrupt(self) -> None:
        """What comes next does not follow on from what came last."""
        self._recording = self._origin = None
        self._unanswered.clear()

    def add(self, frames: Sequence[Frame], now: float) -> None:
        if frames and self._origin is None:
            self._origin = now - frames[-1].time
        with self._lock:
            for frame in frames:
                text = frame.text[:_LONGEST_TEXT] + ("…" if len(frame.text) > _LONGEST_TEXT else "")
                time = frame.time + (self._origin or 0)
                self._file(Entry(replace(frame, time=time, text=text), _error_in(frame)))

    def report(self, errors_only: bool) -> dict[str, Any]:
        with self._lock:
            entries = list(self._entries)
        errors = [entry for entry in entries if entry.error]
        shown = (errors if errors_only else entries)[-_SHOWN_FRAMES:]
        rows = [
            {
                key: getattr(entry.frame, key)
                for key in ("time", "from_master", "unit", "text", "tcp")
            }
            | {"error": entry.error}
            for entry in reversed(shown)
        ]
        return {"frames": rows, "kept": len(entries), "errors": len(errors), "note": self.note}

    def reply_seconds(self) -> list[float]:
        """From hearing a request to handing its reply to the port, by the stand-in's own ticks."""
        with self._lock:
            return list(self._reply_seconds)

    def as_pcap(self) -> bytes:
        with self._lock:
            frames = [entry.frame for entry in self._entries if entry.frame.data]
        with tempfile.TemporaryDirectory(prefix="mccsim-") as folder:
            path = Path(folder, "trace.pcap")
            with CaptureWriter(path, self.bus.protocol, began=0) as capture:
                for frame in frames:
                    capture.write(frame)
            return path.read_bytes()

    def _file(self, entry: Entry) -> None:
        frame = entry.frame
        channel = frame.tcp, frame.connection
        request = self._unanswered.pop(channel, None)
        if frame.from_master:
            if request:
                request.error = "no reply"
            if frame.expects_reply:
                self._unanswered[channel] = entry
        elif request:
            self._reply_seconds.append(round(frame.time - request.frame.time, 3))
            if frame.intact and frame.unit != request.frame.unit:
                entry.error = "wrong unit"
        self._entries.append(entry)


def histogram(seconds: Sequence[float]) -> dict[str, Any]:
    """The bins widen as 1, 2, 5 does, so that a slow reply shows beside the usual ones."""
    times, edges = [1000 * each for each in seconds], _BIN_EDGES_MS
    counts = Counter(bisect_right(edges, time) for time in times)
    between = (f"{low}\u2013{high}" for low, high in pairwise(edges))
    return {
        "bins": [f"<{edges[0]}", *between, f"{edges[-1]}+"],
        "counts": [counts[index] for index in range(len(edges) + 1)],
        "median": median(times) if times else None,
        "slowest": max(times, default=None),
    }


def _error_in(frame: Frame) -> str:
    if not frame.intact or frame.malformed:
        return "damaged"
    return "refused" if frame.refused else ""
