"""An MLink in virtual time, with controllers on its cable."""

from types import SimpleNamespace

from mccsim.devices.mlink.client import MLink
from mccsim.protocols.profinet.controller.network import Network
from mccsim.protocols.profinet.device.cable import Tunnel

DEVICE_MAC = bytes.fromhex("026d63630001")
TESTER_MAC = bytes.fromhex("020000000099")

# The first byte of a command, and of a status.
REVERSE, OFF, RUN, OVERLOAD_WARNING, AUTO, RESET, FAULT, WARNING = 1, 2, 4, 8, 32, 64, 64, 128
# The second of each.
SOFT_LOCAL, BUS_LOCAL = 4, 8
RESET_POSSIBLE, TEST, READY, LIFE = 16, 32, 64, 128


class Tap(Tunnel):
    """It keeps every frame, with its time and whether the bench sent it."""

    def __init__(self, bench):
        def write(data):
            bench.line.incoming += data

        super().__init__(SimpleNamespace(read=lambda _: bench.line.take() or None, write=write))
        self.clock = bench.clock
        self.frames = []
        self.loses = lambda frame: False  # of those that go to the bench

    def send_frame(self, frame):
        self.frames.append((self.clock.now, False, frame))
        if not self.loses(frame):
            super().send_frame(frame)

    def receive_frames(self):
        frames = super().receive_frames()
        self.frames += [(self.clock.now, True, frame) for frame in frames]
        return frames


class Plant(Network):
    def __init__(self, bench):
        super().__init__(Tap(bench), timeout=10)
        self.bench = bench
        self.get, self.set, self.advance = bench.get, bench.set, bench.advance

    def now_ms(self):
        return self.bench.clock.now

    def sleep(self, ms):
        self.bench.pause(0)
        if not self.bench.line.outgoing:
            self.bench.pause(min(ms, 8))

    def client(self, name="mlink-1"):
        client = MLink(self, name)
        client.controller.find(name)
        return client

    def connected(self, slots=None, name="mlink-1", **timing):
        client = self.client(name)
        client.connect(slots, **timing)
        return client

    def sent(self, since=0):
        """By the bench, from the given number of frames on: when, and the frame."""
        return [(time, frame) for time, by_bench, frame in self.cable.frames[since:] if by_bench]

    def ask(self, ether_type, payload, to=DEVICE_MAC):
        """Sends a frame as it is. Returns the payloads that come back to its sender."""
        self.run(1)
        since = len(self.cable.frames)
        self.send(to + TESTER_MAC + bytes.fromhex(ether_type) + payload)
        self.run(1)
        return [frame[14:] for _, frame in self.sent(since) if frame.startswith(TESTER_MAC)]


def command(client, slot, first, second=0):
    """Returns the two status bytes."""
    return tuple(client.exchange(slot, 1, bytes((first, second))))


def event_ids(client, slot=1):
    """An alarm or a trip that clears is negative."""
    client.controller.network.run(100)
    return [e.id if e.appears else -e.id for e in client.events() if e.slot == slot]
