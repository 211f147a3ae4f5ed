"""What the FS-1135's GSD says."""

from collections.abc import Iterator

from mccfw.devices.fs1135 import gateway
from mccfw.protocols.mcd import RATES
from mccsim.protocols.profibus.gsd import GATEWAYS, Description, byte_list


def _parameter_lines() -> Iterator[str]:
    defaults = gateway.DEFAULT_PARAMETERS
    choices = {
        "RS-485 baud rate": [f"{baud} bit/s" for baud in RATES],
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
    yield f"User_Prm_Data = {byte_list(defaults)}"
    yield f"Max_User_Prm_Data_Len = {len(defaults)}"
    yield f"Ext_User_Prm_Data_Const(0) = {byte_list(defaults)}"
    yield from (f"Ext_User_Prm_Data_Ref({at}) = {at + 1}" for at in range(len(defaults)))


DESCRIPTION = Description(
    "Danfoss",
    "FS-1135",
    gateway.Fs1135,
    GATEWAYS,
    {"Control Module": gateway.CONTROL_MODULE, "MCD Device": gateway.DEVICE_MODULE},
    gateway.CONTROL_MODULE + gateway.DEVICE_MODULE * gateway.MAX_STARTERS,
    most_modules=1 + gateway.MAX_STARTERS,
    parameters=list(_parameter_lines()),
    remark=f"0x{gateway.PLACEHOLDER_IDENT:04X} is a placeholder for the ident number, "
    "which the manual lacks.",
)
