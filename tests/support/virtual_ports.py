"""The host's own masters, with a bench in virtual time where their port would be."""

from collections import deque

import can

from tests.support import devicenet
from tests.support.mlink import Plant

_STEP_MS = 5  # that pass while a master waits


class SerialPort:
    def __init__(self, bench):
        self._bench = bench

    @property
    def in_waiting(self):
        return len(self._bench.line.outgoing)

    def write(self, data):
        self._bench.write(data)
        self._bench.pause(_STEP_MS)

    def read(self, count):
        if count and not self.in_waiting:
            self._bench.pause(_STEP_MS)
        outgoing = self._bench.line.outgoing
        data = bytes(outgoing[:count])
        del outgoing[:count]
        return data

    def close(self):
        pass


class CanAdapter:
    def __init__(self, bench):
        self._master = devicenet.Master(bench)
        self._heard = deque()
        for _ in range(3):  # turns, for the node's check of its MAC ID
            self._master.send()

    def send(self, message):
        self._heard += self._master.send(f"{message.arbitration_id:03X} {message.data.hex()}")

    def recv(self, seconds):
        if seconds and not self._heard:
            self._heard += self._master.send(ms=_STEP_MS)
        if not self._heard:
            return None
        identifier, _, data = self._heard.popleft().partition(" ")
        return can.Message(
            arbitration_id=int(identifier, 16), data=bytes.fromhex(data), is_extended_id=False
        )

    def shutdown(self):
        pass


def plug_in(monkeypatch, bench):
    """Whatever port a master then opens is the bench's first bus."""
    monkeypatch.setattr("mccsim.protocols.line.open_port", lambda *_: SerialPort(bench))
    monkeypatch.setattr("mccsim.protocols.can_line._open", lambda *_: CanAdapter(bench))
    monkeypatch.setattr("mccsim.protocols.opening.open_network", lambda *_: Plant(bench))
