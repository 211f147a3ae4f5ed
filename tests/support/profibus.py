"""DP telegrams as the standard lays them out, and a master that sends them to a virtual bench."""

from benchmarks.profibus import telegram
from tests.support.frames import hex_

SC = b"\xe5"
RD_INP, RD_OUTP, GLOBAL_CONTROL, GET_CFG, SLAVE_DIAG, SET_PRM, CHK_CFG = range(56, 63)
LOCK, UNLOCK, SYNC, FREEZE, WATCHDOG = 0x80, 0x40, 0x20, 0x10, 0x08

MCONTROL, RELAY, GATEWAY = 0x0C43, 0x3005, 0x1135
FULL_PROFILE = "40 7F 40 79 2C"
RELAY_MODULE = "40 7F 40 77 80 7F 80 77"


def unwrap(reply):
    """The destination, source, control byte and data of a reply that is checked to be intact."""
    body = reply[4 if reply[:1] == b"\x68" else 1 : -2]
    assert len(body) >= 3, reply.hex(" ")
    assert reply == telegram(*body[:3], data=body[3:])
    return body[0], body[1], body[2], body[3:]


class Master:
    def __init__(self, bench, station, address=2, line=None):
        self.bench, self.station, self.address = bench, station, address
        self.line = line or bench.line
        self.count = 0x20
        self.control = None  # of the last reply

    def send(self, frame):
        self.line.incoming += frame
        self.bench.pause(0)
        while self.bench.paced and not self.line.outgoing and frame[4] != 0xFF:
            self.bench.pause(1)
        return self.line.take()

    def frame(self, data=b"", sap=None):
        control, self.count = 0x4D | self.count, 0x10 | ~self.count & 0x20
        if sap is None:
            return telegram(self.station, self.address, control, data)
        return telegram(self.station | 0x80, self.address | 0x80, control, bytes((sap, 62)) + data)

    def service(self, sap, data=b""):
        """The reply's data; None for a refusal, whose code is then in `control`."""
        reply = self.send(self.frame(data, sap))
        if reply == SC:
            return SC
        to, source, self.control, data = unwrap(reply)
        assert (to & 0x7F, source & 0x7F) == (self.address, self.station)
        assert sap is None or not data or data[:2] == bytes((62, sap))
        return data[2 * (sap is not None) :] or None

    def exchange(self, outputs):
        return self.service(None, hex_(outputs) if isinstance(outputs, str) else outputs)

    def settled(self, outputs, ms=0):
        """The inputs once these outputs have acted."""
        self.exchange(outputs)
        self.bench.pause(ms)
        return self.exchange(outputs)

    def diagnosis(self):
        return self.service(SLAVE_DIAG)

    def set_prm(self, ident, user="", status=LOCK, watchdog_ms=0, min_tsdr=0, groups=0):
        status |= WATCHDOG * bool(watchdog_ms)
        data = bytes((status, watchdog_ms // 10, 1, min_tsdr, *ident.to_bytes(2), groups))
        assert self.service(SET_PRM, data + hex_(user)) == SC

    def chk_cfg(self, configuration):
        assert self.service(CHK_CFG, hex_(configuration)) == SC

    def connect(self, ident, configuration, user="", **parameters):
        self.set_prm(ident, user, **parameters)
        self.chk_cfg(configuration)
        assert self.diagnosis()[0] & ~0x08 == 0
        return self

    def broadcast(self, command, groups=0):
        frame = telegram(0xFF, self.address | 0x80, 0x46, bytes((58, 62, command, groups)))
        assert self.send(frame) == b""
