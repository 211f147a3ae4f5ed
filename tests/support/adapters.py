"""A pretend USB adapter with a virtual bench behind it, served as rfc2217:// on loopback."""

import socket
import threading
import time
from contextlib import suppress

from serial import rfc2217

from mccsim.system.network import Listener


class Adapter:
    """The bench hears only at the `line` settings, and with RTS at `sends_at`, if given."""

    baudrate, bytesize, parity, stopbits = 9600, 8, "N", 1
    xonxoff = rtscts = break_condition = dtr = rts = cts = dsr = ri = cd = False

    def __init__(self, bench, line=None, echo=False, piece=256, sends_at=None, garbles=False):
        self.bench, self.line, self.echo, self.piece = bench, line, echo, piece
        self.sends_at, self.garbles = sends_at, garbles
        self.heard = []
        self._lock = threading.Lock()
        self._listener = Listener("127.0.0.1:0", "adapter")
        self._listener.start(self._serve)
        self.url = f"rfc2217://{self._listener.address}"

    def close(self):
        self._listener.close()

    def reset_input_buffer(self):
        pass

    reset_output_buffer = reset_input_buffer

    def request(self, op, **fields):
        with self._lock:
            return self.bench.request(op, **fields)

    def _serve(self, connection):
        self.write = connection.sendall
        manager = rfc2217.PortManager(self, self)
        connection.settimeout(0.01)
        waiting = b""
        while True:
            data = None
            with suppress(socket.timeout):
                data = connection.recv(1024)
            if data == b"":
                return
            for byte in manager.filter(data or b""):
                waiting += self._transmit(byte)
            with self._lock:
                waiting += self.bench.ask(b"", 0 if data else 10)
            while waiting and self.rts != self.sends_at:  # it is deaf while it drives
                connection.sendall(b"".join(manager.escape(waiting[: self.piece])))
                waiting = waiting[self.piece :]
                time.sleep(0.016 if waiting else 0)

    def _transmit(self, byte):
        if self.sends_at not in (None, self.rts):
            return b""
        self.heard.append(byte)
        if self.line in (None, (self.baudrate, self.parity)) and not self.garbles:
            self.bench.line.incoming += byte
        return b"\x5a" if self.garbles else byte * self.echo
