"""The host's end of the `record` operation: a bus's frames, as the firmware has noted them."""

from collections.abc import Iterator
from typing import NamedTuple

from mccsim.control.controller import Controller
from mccsim.control.messages import RecordPage
from mccsim.protocols.decoded import Frame
from mccsim.protocols.decoder import QUIET_SECONDS, Decoder
from mccsim.protocols.layout import BusLayout

_PAGES_AT_ONCE = 8  # all that the firmware can have had; a busy bus never runs dry


class Batch(NamedTuple):
    """The frames of one reply. If `overflowed`, some are missing before them."""

    frames: list[Frame]
    overflowed: bool
    more: bool


class Recording:
    """One reader's hold on a bus's record. A bus has one reader at a time.

    Each method raises UsageError if another reader has the record, or the bench has been reset.
    """

    def __init__(self, controller: Controller, bus: BusLayout, reader: str) -> None:
        self.decoder = Decoder(bus)
        self._controller = controller
        self._fields = {"unit": bus.name, "reader": reader}
        self._heard_at = 0.0

    def begin(self, *, gives_way: bool) -> None:
        """Take the record. Unless `gives_way`, it is taken from any other reader."""
        manner = {"waits": True} if gives_way else {}
        self._controller.request("record", **self._fields, value=True, **manner)

    def end(self) -> None:
        """Take the recorder off the reply path, and leave the record to other readers."""
        self._controller.request("record", **self._fields, value=False)

    def fetch(self, now: float) -> Iterator[Batch]:
        """What has been noted since the last call. `now` is in seconds, on any steady clock."""
        for _ in range(_PAGES_AT_ONCE):
            page: RecordPage = self._controller.request("record", **self._fields)
            frames = list(self.decoder.feed_record(bytes.fromhex(page["entries"])))
            if page["entries"]:
                self._heard_at = now
            elif now - self._heard_at > QUIET_SECONDS:
                frames = self.decoder.finish()
            yield Batch(frames, page["overflowed"], page["more"])
            if not page["more"]:
                return
