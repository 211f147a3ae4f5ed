"""Looks for devices on a port, with requests that change nothing."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from mccfw.protocols.mcd import RATES
from mccfw.protocols.profibus import station
from mccsim.errors import BadReplyError, NoReplyError, RefusedError
from mccsim.protocols.line import Line
from mccsim.protocols.registry import PROTOCOLS
from mccsim.system.lazy import load_attribute

COMMON_RATES = (19200, 9600, 115200, 38400, 57600, 4800, 2400, 1200, 45450, 93750, 187500)
PARITIES = ("even", "none", "odd")
LAST_ADDRESSES = {"modbus": 254, "mcd": 99, "profibus": 125}
USUAL = {"modbus": (19200, "even"), "mcd": (9600, "none"), "profibus": (19200, "even")}


@dataclass(frozen=True)
class Setting:
    """A protocol and the line settings with which to try it."""

    protocol: str
    baud: int
    parity: str
    stop_bits: int = 1

    def __str__(self) -> str:
        return f"{self.protocol} at {self.baud} bit/s, 8{self.parity[0].upper()}{self.stop_bits}"


@dataclass(frozen=True)
class Probe:
    """What came of asking one address."""

    setting: Setting
    address: int
    answered: bool
    garbled: bool  # something came, but no reply
    echoed: bool


def settings(
    protocols: Sequence[str], bauds: Sequence[int], parities: Sequence[str]
) -> list[Setting]:
    """The likeliest first."""
    return [
        Setting(protocol, baud, parity)
        for baud in bauds
        for parity in parities
        for protocol in protocols
        if _has_rate(protocol, baud, only=len(bauds) == 1)
        if protocol == "modbus" or parity == USUAL[protocol][1] or len(parities) == 1
    ]


def _has_rate(protocol: str, baud: int, only: bool) -> bool:
    if protocol == "modbus":
        return only or baud not in station.RATES[2:]
    return baud in (RATES if protocol == "mcd" else station.RATES)


def probe(
    port: str, setting: Setting, addresses: Sequence[int], timeout: float, rts: str | None = None
) -> Iterator[Probe]:
    """Ask each address on a port in turn, with one setting."""
    line_settings = setting.baud, setting.parity, setting.stop_bits
    with Line(port, *line_settings, timeout=timeout, rts=rts, read_only=True) as line:
        line.timeout += 16 * line.character_seconds  # for the reply itself
        for address in addresses:
            if address <= LAST_ADDRESSES[setting.protocol]:
                line.unanswered.clear()  # a reply that is late still shows that someone is there
                answered, garbled = _ask(line, setting.protocol, address)
                yield Probe(setting, address, answered, garbled, bool(line.echo))


def _ask(line: Line, protocol: str, address: int) -> tuple[bool, bool]:
    try:
        load_attribute(PROTOCOLS[protocol].probe)(line, address)
    except RefusedError:
        pass
    except NoReplyError:
        return False, False
    except BadReplyError:
        return False, True
    return True, False
