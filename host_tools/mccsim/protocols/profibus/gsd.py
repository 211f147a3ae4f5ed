"""GSD files, from the firmware's own descriptions of its PROFIBUS devices."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from mccfw import __version__
from mccfw.protocols.profibus import identifiers
from mccfw.protocols.profibus.station import FREEZE, SYNC, DpApplication
from mccsim.protocols.description import DescriptionFile

# The longest that an RP2040 takes to answer, in bit times. `make bench` holds it to these.
MAX_TSDR = {9600: 60, 19200: 60, 45450: 60, 93750: 100, 187500: 200}

MARK = "; mccsim's stand-in for"

_STANDARD_DIAGNOSIS = 6
SWITCHING_DEVICES, GATEWAYS = 2, 9  # slave families


@dataclass(frozen=True)
class Description:
    """What a GSD says of one product. `modules` are configuration bytes, by name."""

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


def byte_list(data: bytes) -> str:
    """Bytes as a GSD writes them: 0x01,0x02."""
    return ",".join(f"0x{byte:02X}" for byte in data)


def module_name(configuration: bytes) -> str:
    """A name for a module that has none in its manual: its sizes."""
    return "{} bytes in, {} out".format(*identifiers.total(identifiers.sizes(configuration)))


def render(described: Description, settings: Mapping[str, Any]) -> DescriptionFile:
    """The GSD of a product with these settings, of which only `ident` counts."""
    ident = settings.get("ident", described.application.ident)
    lines = [
        f"{MARK} the {described.vendor} {described.model}.",
        "; Not the vendor's file, and no certified stack.",
        "; Rates and response times are those of an emulated RP2040.",
    ]
    if described.remark and "ident" not in settings:
        lines.append(f"; {described.remark}")
    lines += [
        "#Profibus_DP",
        *(f"{key} = {value}" for key, value in _keywords(described, ident).items()),
        *(described.parameters or ["User_Prm_Data_Len = 0"]),
    ]
    for number, (name, configuration) in enumerate(described.modules.items(), 1):
        lines += [f'Module = "{name}" {byte_list(configuration)}', str(number), "EndModule"]
    return DescriptionFile(f"MCCS{ident:04X}.GSD", "".join(line + "\r\n" for line in lines), MARK)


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
