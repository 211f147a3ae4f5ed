"""The EDS file of the MM200's DeviceNet port, from the firmware's own description of it."""

from collections.abc import Mapping
from typing import Any

from mccfw import __version__
from mccfw.devices.mm200.devicenet import DeviceNetPort as Relay

MARK = "$ mccsim's stand-in for"

_POLLED = "0x0001"  # among the kinds of I/O connection
_CREATED = {"CreateDate": "12-20-2026", "CreateTime": "00:00:00"}  # the format asks for both


def render(kind: str, _settings: Mapping[str, Any]) -> tuple[str, str]:
    """The file's name, and its text."""
    sections = {
        "File": {
            "DescText": f'"MM200 stand-in, mccsim {__version__}"',
            **_CREATED,
            "Revision": 1.0,
        },
        "Device": {
            "VendCode": Relay.VENDOR,
            "VendName": '"mccsim"',
            "ProdType": Relay.DEVICE_TYPE,
            "ProdTypeStr": '"Communications Adapter"',
            "ProdCode": Relay.PRODUCT_CODE,
            "MajRev": Relay.REVISION[0],
            "MinRev": Relay.REVISION[1],
            "ProdName": f'"{Relay.PRODUCT_NAME.decode()}"',
        },
        "IO_Info": {
            "Default": _POLLED,
            "PollInfo": f"{_POLLED}, 1, 1",
            "Input1": _connection(Relay.INPUT_SIZE, "Motor data", Relay.INPUT_PATH),
            "Output1": _connection(Relay.OUTPUT_SIZE, "Reserved", Relay.OUTPUT_PATH),
        },
    }
    lines = [f"{MARK} the GE Multilin MM200. This is not the vendor's file."]
    for name, entries in sections.items():
        lines += ["", f"[{name}]", *(f"    {key} = {value};" for key, value in entries.items())]
    return f"mccsim-{kind}.eds", "\r\n".join([*lines, ""])


def _connection(size: int, name: str, path: bytes) -> str:
    """Its bytes, its significant bits (0 for all), its kinds, its name, its path, and its help."""
    return f'{size}, 0, {_POLLED}, "{name}", {len(path)}, "{path.hex(" ").upper()}", ""'
