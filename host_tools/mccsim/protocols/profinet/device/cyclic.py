"""The cyclic data of one connection: a provider of inputs, and a consumer of outputs."""

from collections.abc import Collection

from mccsim.protocols.profinet.device.blocks import Reader, pack
from mccsim.protocols.profinet.device.connect import INPUT, OUTPUT, TICKS_A_MS, Request
from mccsim.protocols.profinet.device.model import IoApplication, Place

GOOD, BAD_BY_DEVICE = 0x80, 0x40  # the status of one item
PRIMARY, VALID, RUN, NO_PROBLEM = 0x01, 0x04, 0x10, 0x20  # the status of a frame
RUNNING = PRIMARY | VALID | RUN | NO_PROBLEM

_MOST_COUNTER_STEP = 0xF000  # a frame that seems further ahead is an old one


class Provider:
    """Makes a connection's cyclic input frames."""

    def __init__(self, request: Request, application: IoApplication, now: int) -> None:
        self.iocr = iocr = request.iocrs[INPUT]
        self.due = now
        self._application = application
        self._data = bytearray(iocr.size)
        self._items: list[tuple[Place, slice]] = []
        self._spans = {
            place: slice(offset, offset + request.expected[place].submodule.input_size)
            for place, offset in iocr.data_offsets.items()
        }
        self._mark(request.expected, BAD_BY_DEVICE)

    def serve(self, places: Collection[Place]) -> None:
        """From now on, these have data and are good."""
        self._mark(places, GOOD)
        self._items = [
            (place, span)
            for place, span in self._spans.items()
            if place in places and span.stop > span.start
        ]

    def next_frame(self, now: int) -> bytes:
        """Cycles that were missed are skipped, as the counter shows."""
        period = self.iocr.period_ms
        cycle = now - (now - self.due) % period
        self.due = cycle + period
        for place, span in self._items:
            self._data[span] = self._application.inputs(place)
        trailer = pack("HBB", cycle * TICKS_A_MS & 0xFFFF, RUNNING, 0)
        return pack("H", self.iocr.frame_id) + self._data + trailer

    def _mark(self, places: Collection[Place], state: int) -> None:
        for place in places:
            if place in self._spans:
                self._data[self._spans[place].stop] = state
            if place in self.iocr.status_offsets:
                self._data[self.iocr.status_offsets[place]] = state


class Consumer:
    """Takes a connection's cyclic output frames, and keeps its watchdog."""

    def __init__(self, request: Request, application: IoApplication, frame_id: int) -> None:
        self.iocr = request.iocrs[OUTPUT]
        self.frame_id = frame_id
        self.deadline: int | None = None  # the watchdog starts with the first frame
        self._application = application
        self._expected = request.expected
        self._counter = 0
        self._data: bytes | None = None  # the latest, unless the controller is stopped
        self._spans: dict[Place, slice] = {}
        self._delivered: dict[Place, bytes | None] = {}

    def serve(self, places: Collection[Place]) -> None:
        """From now on, the outputs of these reach the device."""
        self._spans = {
            place: slice(offset, offset + size)
            for place, offset in self.iocr.data_offsets.items()
            if place in places and (size := self._expected[place].submodule.output_size)
        }
        self._deliver()

    def receive(self, reader: Reader, now: int) -> None:
        data = reader.take(self.iocr.size)
        counter, state, transfer_error = reader.fields("HBB")
        is_new = 0 < (counter - self._counter) & 0xFFFF <= _MOST_COUNTER_STEP
        if transfer_error or not state & VALID or not (is_new or self.deadline is None):
            return
        self._counter = counter
        self.deadline = now + self.iocr.hold_factor * self.iocr.period_ms
        latest = data if state & RUN and state & PRIMARY else None
        if latest != self._data:
            self._data = latest
            self._deliver()

    def withdraw(self) -> None:
        self._data = None
        self._deliver()

    def _deliver(self) -> None:
        data = self._data
        for place, span in self._spans.items():
            item = data[span] if data and data[span.stop] & GOOD else None
            if item != self._delivered.get(place):
                self._delivered[place] = item
                self._application.take_outputs(place, item)
