"""Says what PROFIBUS telegrams mean."""

from dataclasses import replace

from mccfw.protocols.profibus import identifiers
from mccfw.protocols.profibus import responder as r
from mccfw.protocols.profibus import station as s
from mccsim.protocols.decoded import Frame
from mccsim.protocols.layout import BusLayout, unit_decoder
from mccsim.protocols.profibus.images import DpImages, hexadecimal
from mccsim.protocols.profibus.master import CONTROLS, Diagnosis
from mccsim.protocols.profibus.telegrams import REFUSALS, Telegram, is_token
from mccsim.protocols.splitting import RawFrame

_SET_SLAVE_ADD = 55
_STANDARD_PARAMETERS = 7  # bytes of Set_Prm, before the user's
_SERVICES = {
    _SET_SLAVE_ADD: "Set_Slave_Add",
    r.RD_INP: "Rd_Inp",
    r.RD_OUTP: "Rd_Outp",
    r.GLOBAL_CONTROL: "Global_Control",
    r.GET_CFG: "Get_Cfg",
    r.SLAVE_DIAG: "Slave_Diag",
    r.SET_PRM: "Set_Prm",
    r.CHK_CFG: "Chk_Cfg",
}
_REQUESTS = {s.LOCK_REQ: "lock", s.UNLOCK_REQ: "unlock", s.SYNC: "sync", s.FREEZE: "freeze"}


class ProfibusDecoder:
    """Says what each PROFIBUS telegram means."""

    def __init__(self, bus: BusLayout) -> None:
        self._assumed = bus.assumed_decoder
        self._units = {unit.address: unit for unit in bus.units}
        self._asked = ""  # a short acknowledge names nobody
        self._requests: dict[int, Telegram] = {}  # each station's last
        self._outputs: dict[int, bytes] = {}

    def decode(self, raw: RawFrame) -> Frame:
        data = raw.data
        if not raw.intact:
            return raw.damaged()
        telegram = Telegram.parse(data)
        frame = Frame(raw.time, data, raw.from_master, True, self._asked, "acknowledge")
        if telegram is None:
            passed = is_token(data)
            return (
                replace(frame, unit=str(data[1]), text=f"token from {data[2]}") if passed else frame
            )
        address = telegram.destination if telegram.is_request else telegram.source
        unit = self._units.get(address)
        self._asked = "broadcast" if address == r.BROADCAST else unit.name if unit else str(address)
        frame = replace(frame, unit=self._asked)
        images = unit_decoder(unit, DpImages, self._assumed)
        if telegram.is_request:
            frame = replace(frame, expects_reply=_expects_reply(telegram))
            return self._request(frame, telegram, images)
        refused = not telegram.data and telegram.function in REFUSALS
        return replace(frame, text=_reply(telegram, images), refused=refused)

    def _request(self, frame: Frame, telegram: Telegram, images: DpImages) -> Frame:
        address, data = telegram.destination, telegram.data
        if telegram.function == r.FDL_STATUS:
            return replace(frame, text="FDL status")
        before, self._requests[address] = self._requests.get(address), telegram
        repeat = " (repeated)" if telegram == before and telegram.control & r.FCV else ""
        if telegram.saps:
            if telegram.saps[0] == r.CHK_CFG:
                self._outputs.pop(address, None)
            text = _service(telegram.saps[0], data) + repeat
            return replace(frame, text=text, is_poll=telegram.only_reads)
        if not telegram.asks_for_data:
            return replace(frame, text=f"FDL function {telegram.function}")
        commands = images.commands(self._outputs.get(address, b"").ljust(len(data), b"\0"), data)
        self._outputs[address] = data
        text = " ".join(("Data_Exchange", hexadecimal(data), *commands)) + repeat
        return replace(frame, text=text, is_poll=True, commands=tuple(commands))


def _expects_reply(request: Telegram) -> bool:
    """Broadcasts and SDN (send data with no acknowledge) get none, and nor does Global_Control."""
    is_control = bool(request.saps) and request.saps[0] == r.GLOBAL_CONTROL
    is_sdn = request.function in (r.SDN_LOW, r.SDN_HIGH)
    return not (request.destination == r.BROADCAST or is_sdn or is_control)


def _service(sap: int, data: bytes) -> str:
    name = _SERVICES.get(sap, f"SAP {sap}")
    if sap == r.SET_PRM and len(data) >= _STANDARD_PARAMETERS:
        words = [word for bit, word in _REQUESTS.items() if data[0] & bit]
        if data[0] & s.WD_ON:
            words.append(f"watchdog={10 * data[1] * data[2]} ms")
        if data[3]:
            words.append(f"min_tsdr={data[3]}")
        words.append(f"ident={data[4:6].hex().upper()}")
        if data[6]:
            words.append(f"groups={data[6]:02X}")
        if user := data[_STANDARD_PARAMETERS:]:
            words.append(f"user={user.hex(' ')}")
        return " ".join([name, *words])
    if sap == r.GLOBAL_CONTROL and len(data) == 2:
        words = [word for word, bit in CONTROLS.items() if data[0] & bit] or ["operate"]
        if data[1]:
            words.append(f"groups={data[1]:02X}")
        return " ".join([name, *words])
    if sap in (r.CHK_CFG, r.GET_CFG) and data:
        inputs, outputs = identifiers.total(identifiers.sizes(data))
        return f"{name} {data.hex(' ')} ({inputs} bytes in, {outputs} out)"
    return f"{name} {hexadecimal(data)}".rstrip()


def _reply(telegram: Telegram, images: DpImages) -> str:
    data, sap = telegram.data, telegram.saps[-1] if telegram.saps else None
    if not data:
        return REFUSALS.get(telegram.function, "OK" if telegram.function == r.OK else "no data")
    if sap == r.SLAVE_DIAG and (found := Diagnosis.parse(data)):
        words = sorted(found.flags) or ["ready"]
        words += [f"master={'none' if found.master is None else found.master}"]
        words += [f"ident={found.ident:04X}", images.extension(found.extension)]
        return " ".join(words).rstrip()
    if sap in (None, r.RD_INP):
        news = "; diagnosis waiting" if telegram.function == r.DATA_HIGH else ""
        return images.inputs(data) + news
    return _service(sap, data)
