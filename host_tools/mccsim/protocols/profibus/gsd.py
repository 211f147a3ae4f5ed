"""GSD files, from the firmware's own descriptions of its PROFIBUS devices."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from mccfw import __version__
from mccfw.devices.fs1135 import gateway
from mccfw.devices.mcontrol import device as mcontrol
from mccfw.devices.mm200 import profibus
from mccfw.protocols.mcd import RATES as MCD_RATES
from mccfw.protocols.profibus import identifiers
from mccfw.protocols.profibus.station import FREEZE, SYNC, DpApplication

# The longest that an RP2040 takes to answer, in bit times. `make bench` holds it to these.
MAX_TSDR = {9600: 60, 19200: 60, 45450: 60, 93750: 100, 187500: 200}

MARK = "; mccsim's stand-in for"

_STANDARD_DIAGNOSIS = 6
_SWITCHING_DEVICES, _GATEWAYS = 2, 9  # slave families


@dataclass(frozen=True)
class Description:
    vendor: str
    model: str
    application: type[DpApplication]
    family: int
    modules: Mapping[str, bytes]
    largest: bytes  # of the configurations that it takes
    most_modules: int = 1
    extension_size: int = 0
    parameters: list[str] = field(default_factory=list)  # the lines about them
    remark: str = ""


def _rate_name(baud: int) -> str:
    return f"{baud / 1000:g}"


def _bytes(data: bytes) -> str:
    return ",".join(f"0x{byte:02X}" for byte in data)


def _gateway_parameters() -> Iterator[str]:
    defaults = gateway.DEFAULT_PARAMETERS
    choices = {
        "RS-485 baud rate": [f"{baud} bit/s" for baud in MCD_RATES],
        "On loss of the master": ["Stop polling", "Stop all", "Coast all"],
    }
    for number, texts in enumerate(choices.values(), 1):
        yield f"PrmText = {number}"
        yield from (f'Text({value}) = "{text}"' for value, text in enumerate(texts, 1))
        yield "EndPrmText"
    for number, (name, texts) in enumerate(choices.items(), 1):
        yield f'ExtUserPrmData = {number} "{name}"'
        yield f"Unsigned8 {defaults[number - 1]} 1-{len(texts)}"
        yield f"Prm_Text_Ref = {number}"
        yield "EndExtUserPrmData"
    yield 'ExtUserPrmData = 3 "Seconds until then (0 = never)"'
    yield f"Unsigned8 {defaults[2]} 0-255"
    yield "EndExtUserPrmData"
    yield f"User_Prm_Data_Len = {len(defaults)}"
    yield f"User_Prm_Data = {_bytes(defaults)}"
    yield f"Max_User_Prm_Data_Len = {len(defaults)}"
    yield f"Ext_User_Prm_Data_Const(0) = {_bytes(defaults)}"
    yield from (f"Ext_User_Prm_Data_Ref({at}) = {at + 1}" for at in range(len(defaults)))


def _sized(configuration: bytes) -> str:
    return "{} bytes in, {} out".format(*identifiers.total(identifiers.sizes(configuration)))


DESCRIPTIONS = {
    "fs1135": Description(
        "Danfoss",
        "FS-1135",
        gateway.Fs1135,
        _GATEWAYS,
        {"Control Module": gateway.CONTROL_MODULE, "MCD Device": gateway.DEVICE_MODULE},
        gateway.CONTROL_MODULE + gateway.DEVICE_MODULE * gateway.MAX_STARTERS,
        most_modules=1 + gateway.MAX_STARTERS,
        parameters=list(_gateway_parameters()),
        remark=f"0x{gateway.PLACEHOLDER_IDENT:04X} is a placeholder for the ident number, "
        "which the manual lacks.",
    ),
    "mcontrol": Description(
        "ABB",
        "MControl",
        mcontrol.MControl,
        _SWITCHING_DEVICES,
        {_sized(profile): profile for profile in mcontrol.PROFILES},
        mcontrol.PROFILES[-1],
    ),
    "mm200": Description(
        "GE Multilin",
        "MM200",
        profibus.Fieldbus,
        _SWITCHING_DEVICES,
        {_sized(profibus.MODULE): profibus.MODULE},
        profibus.MODULE,
        extension_size=1 + profibus.EXTENSION_SIZE,
    ),
}


def render(kind: str, settings: Mapping[str, Any]) -> tuple[str, str]:
    """The file's usual name, and its text."""
    described = DESCRIPTIONS[kind]
    ident = settings.get("ident", described.application.ident)
    lines = [
        f"{MARK} the {described.vendor} {described.model}.",
        "; Not the vendor's file, and no certified stack.",
        "; Rates and response times are those of an emulated RP2040.",
        *[f"; {described.remark}"] * bool(described.remark and "ident" not in settings),
        "#Profibus_DP",
        *(f"{key} = {value}" for key, value in _keywords(described, ident).items()),
        *(described.parameters or ["User_Prm_Data_Len = 0"]),
    ]
    for number, (name, configuration) in enumerate(described.modules.items(), 1):
        lines += [f'Module = "{name}" {_bytes(configuration)}', str(number), "EndModule"]
    return f"MCCS{ident:04X}.GSD", "".join(line + "\r\n" for line in lines)


def _keywords(described: Description, ident: int) -> dict[str, object]:
    inputs, outputs = identifiers.total(identifiers.sizes(described.largest))
    modes = described.application.MODES
    keywords: dict[str, object] = {
        "GSD_Revision": 3,
        "Vendor_Name": '"mccsim"',
        "Model_Name": f'"{described.model} stand-in"',
        "Revision": f'"{__version__}"',
        "Ident_Number": f"0x{ident:04X}",
        "Protocol_Ident": 0,
        "Station_Type": 0,
        "Hardware_Release": '"RP2040"',
        "Software_Release": f'"{__version__}"',
        **{f"{_rate_name(baud)}_supp": 1 for baud in MAX_TSDR},
        **{f"MaxTsdr_{_rate_name(baud)}": bits for baud, bits in MAX_TSDR.items()},
        "Auto_Baud_supp": 1,
        "Sync_Mode_supp": int(bool(modes & SYNC)),
        "Freeze_Mode_supp": int(bool(modes & FREEZE)),
        "Set_Slave_Add_supp": 0,
        "Fail_Safe": 0,
        "Min_Slave_Intervall": 50,  # times 100 us: a board needs time for its motors too
        "Slave_Family": described.family,
        "Max_Diag_Data_Len": _STANDARD_DIAGNOSIS + described.extension_size,
        "Modular_Station": int(len(described.modules) > 1),
    }
    if len(described.modules) > 1:
        keywords["Max_Module"] = described.most_modules
        keywords |= {"Max_Input_Len": inputs, "Max_Output_Len": outputs}
        keywords["Max_Data_Len"] = inputs + outputs
    return keywords
