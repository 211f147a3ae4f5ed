"""A PROFIBUS DP-V0 master for one station. It passes no token, so it must be alone on its bus."""

import math
import time
from dataclasses import dataclass

from mccfw.protocols.profibus import responder as r
from mccfw.protocols.profibus import station as s
from mccsim.errors import BadReplyError, BusError, NoReplyError, RefusedError
from mccsim.protocols.line import Line
from mccsim.protocols.profibus.telegrams import (
    ACKNOWLEDGE,
    MASTER_SAP,
    REFUSALS,
    Telegram,
    length_at,
)

CONTROLS = {
    "clear": s.CLEAR_DATA,
    "unfreeze": s.DO_UNFREEZE,
    "freeze": s.DO_FREEZE,
    "unsync": s.DO_UNSYNC,
    "sync": s.DO_SYNC,
}
# By the byte and the bit of a diagnosis.
_FLAGS = {
    "not_ready": (0, r.STATION_NOT_READY),
    "cfg_fault": (0, s.CFG_FAULT),
    "extended": (0, s.EXT_DIAG),
    "not_supported": (0, s.NOT_SUPPORTED),
    "prm_fault": (0, s.PRM_FAULT),
    "prm_wanted": (1, s.PRM_REQ),
    "watchdog": (1, s.WD_ON),
    "frozen": (1, s.FREEZE),
    "synced": (1, s.SYNC),
}
_FAULTS = {
    "prm_fault": "its ident number or parameters",
    "not_supported": "sync or freeze",
    "cfg_fault": "its configuration",
}
_STANDARD_DIAGNOSIS = 6
_NO_MASTER = 0xFF
_HIGH_PRIORITY = 1
_LONGEST_WATCHDOG_MS = 10 * 255 * 255


@dataclass(frozen=True)
class Diagnosis:
    """A station's reply to Slave_Diag."""

    flags: frozenset[str]
    master: int | None  # that has locked the station
    ident: int
    extension: bytes

    @classmethod
    def parse(cls, data: bytes) -> "Diagnosis | None":
        if len(data) < _STANDARD_DIAGNOSIS:
            return None
        flags = frozenset(name for name, (at, bit) in _FLAGS.items() if data[at] & bit)
        master = None if data[3] == _NO_MASTER else data[3]
        return cls(flags, master, int.from_bytes(data[4:6]), data[_STANDARD_DIAGNOSIS:])


class DpMaster:
    """A PROFIBUS DP-V0 master for one station.

    `retries` is how often a request that gets no reply is repeated, with the same count bit.
    """

    def __init__(self, line: Line, address: int, master_address: int = 2, retries: int = 0) -> None:
        self.line = line
        self.address = address
        self.master_address = master_address
        self.retries = retries
        self.has_news = False  # the last exchange asked for the diagnosis to be read

    def connect(
        self,
        ident: int,
        configuration: bytes,
        parameters: bytes = b"",
        *,
        watchdog_ms: int = 0,
        sync: bool = False,
        freeze: bool = False,
        groups: int = 0,
    ) -> None:
        """Bring the station to data exchange, from its beginning."""
        if not 0 <= watchdog_ms <= _LONGEST_WATCHDOG_MS:
            raise ValueError(f"watchdog_ms is from 0 to {_LONGEST_WATCHDOG_MS}")
        if self.diagnosis().master == self.master_address:
            self.disconnect()
        status = s.LOCK_REQ | s.SYNC * sync | s.FREEZE * freeze | (s.WD_ON if watchdog_ms else 0)
        coarse = math.ceil(watchdog_ms / 2550) or 1
        factors = math.ceil(watchdog_ms / 10 / coarse) or 1, coarse
        self.request(
            r.SET_PRM, bytes((status, *factors, 0, *ident.to_bytes(2), groups)) + parameters
        )
        self.request(r.CHK_CFG, configuration)
        deadline = time.monotonic() + self.line.timeout
        while self._is_deciding(self.diagnosis()):
            if time.monotonic() > deadline:
                raise NoReplyError(f"{self._who} did not become ready in {self.line.timeout:g} s")

    def disconnect(self) -> None:
        """Unlock the station, so that another master can take it."""
        self.request(r.SET_PRM, bytes((s.UNLOCK_REQ, 1, 1, 0, 0, 0, 0)))

    def exchange(self, outputs: bytes) -> bytes:
        """Returns the inputs, which were made before these outputs could act."""
        reply = self._ask((), outputs)
        self.has_news = reply.function == r.DATA_HIGH
        return reply.data

    def diagnosis(self) -> Diagnosis:
        """Read the station's diagnosis, by Slave_Diag."""
        data = self.request(r.SLAVE_DIAG)
        if found := Diagnosis.parse(data):
            return found
        raise BadReplyError(f"{self._who} sent the diagnosis {data.hex(' ')}, which is too short")

    def configuration(self) -> bytes:
        """Read the station's configuration bytes, by Get_Cfg."""
        return self.request(r.GET_CFG)

    def read_inputs(self) -> bytes:
        """Read the inputs without exchanging data, by Rd_Inp."""
        return self.request(r.RD_INP)

    def read_outputs(self) -> bytes:
        """Read the outputs back, by Rd_Outp."""
        return self.request(r.RD_OUTP)

    def control(self, *commands: str, groups: int = 0) -> None:
        """Global_Control, to every station of this master in those groups; 0 is all."""
        if unknown := set(commands) - CONTROLS.keys():
            raise ValueError(f"the commands are {', '.join(CONTROLS)}, not {min(unknown)}")
        data = bytes((sum(CONTROLS[command] for command in set(commands)), groups))
        head = r.BROADCAST, self.master_address, r.REQUEST | r.SDN_HIGH
        self.line.send(bytes(Telegram(*head, data, (r.GLOBAL_CONTROL, MASTER_SAP))))

    def request(self, sap: int, data: bytes = b"") -> bytes:
        """Any service, by its access point. Returns the reply's data."""
        return self._ask((sap, MASTER_SAP), data).data

    @property
    def _who(self) -> str:
        return f"station {self.address}"

    def _is_deciding(self, diagnosis: Diagnosis) -> bool:
        if diagnosis.master not in (None, self.master_address):
            raise RefusedError(f"{self._who} belongs to master {diagnosis.master}", r.NO_SERVICE)
        for flag, what in _FAULTS.items():
            if flag in diagnosis.flags:
                raise RefusedError(f"{self._who} refuses {what}", _FLAGS[flag][1])
        return "not_ready" in diagnosis.flags

    def _ask(self, saps: tuple[int, ...], data: bytes) -> Telegram:
        # It is the line's, so that several of these can take turns. After a failure it starts anew.
        pair = self.master_address, self.address
        count = self.line.count_bits.pop(pair, r.FCB)
        control = r.REQUEST | count | r.SRD | _HIGH_PRIORITY
        request = Telegram(self.address, self.master_address, control, data, saps)
        frame = self._send(request, self.retries)
        self.line.count_bits[pair] = r.FCV | ~count & r.FCB
        reply = Telegram.parse(frame) or Telegram(*pair, r.OK)
        if reply.function in REFUSALS:
            raise RefusedError(f"{self._who} answered: {REFUSALS[reply.function]}", reply.function)
        return reply

    def _send(self, request: Telegram, retries: int) -> bytes:
        try:
            return self.line.exchange(bytes(request), lambda data: _find(request, data), self._who)
        except BusError:
            if not retries:
                raise
        return self._send(request, retries - 1)


def _find(request: Telegram, data: bytes) -> bytes | None:
    """Past any noise, and any late reply to another service."""
    at = 0
    while at < len(data):
        length = length_at(data, at)
        frame = data[at : at + max(length, 0)]
        reply = Telegram.parse(frame) if frame else None
        if reply and _answers(request, reply):
            return frame
        if frame == ACKNOWLEDGE and request.saps[:1] in ((r.SET_PRM,), (r.CHK_CFG,)):
            return frame
        at += len(frame) if reply else 1
    return data if data == ACKNOWLEDGE and not request.saps else None  # it has no inputs


def _answers(request: Telegram, reply: Telegram) -> bool:
    swapped = (reply.destination, reply.source) == (request.source, request.destination)
    same_service = reply.saps == request.saps[::-1] or not (reply.saps or reply.data)
    return swapped and same_service and not reply.is_request


def probe(line: Line, address: int) -> None:
    """Read the diagnosis, to learn whether a station answers at this address."""
    DpMaster(line, address).diagnosis()
