"""EDS files, from the firmware's own descriptions of its DeviceNet devices."""

from dataclasses import dataclass

from mccfw import __version__
from mccfw.protocols.devicenet.objects import NodeApplication
from mccsim.protocols.description import DescriptionFile

MARK = "$ mccsim's stand-in for"

_POLLED = "0x0001"  # among the kinds of I/O connection
_CREATED = {"CreateDate": "12-20-2026", "CreateTime": "00:00:00"}  # the format asks for both


@dataclass(frozen=True)
class Description:
    """What an EDS says of one product. `inputs` and `outputs` name its polled data."""

    vendor: str
    model: str
    application: type[NodeApplication]
    device_type: str
    inputs: str
    outputs: str


def render(described: Description, kind: str) -> DescriptionFile:
    """The EDS of a product, in a file that is named after its kind."""
    node = described.application
    sections = {
        "File": {
            "DescText": f'"{described.model} stand-in, mccsim {__version__}"',
            **_CREATED,
            "Revision": 1.0,
        },
        "Device": {
            "VendCode": node.VENDOR,
            "VendName": '"mccsim"',
            "ProdType": node.DEVICE_TYPE,
            "ProdTypeStr": f'"{described.device_type}"',
            "ProdCode": node.PRODUCT_CODE,
            "MajRev": node.REVISION[0],
            "MinRev": node.REVISION[1],
            "ProdName": f'"{node.PRODUCT_NAME.decode()}"',
        },
        "IO_Info": {
            "Default": _POLLED,
            "PollInfo": f"{_POLLED}, 1, 1",
            "Input1": _connection(node.INPUT_SIZE, described.inputs, node.INPUT_PATH),
            "Output1": _connection(node.OUTPUT_SIZE, described.outputs, node.OUTPUT_PATH),
        },
    }
    lines = [f"{MARK} the {described.vendor} {described.model}. This is not the vendor's file."]
    for name, entries in sections.items():
        lines += ["", f"[{name}]", *(f"    {key} = {value};" for key, value in entries.items())]
    return DescriptionFile(f"mccsim-{kind}.eds", "\r\n".join([*lines, ""]), MARK)


def _connection(size: int, name: str, path: bytes) -> str:
    """Its bytes, its significant bits (0 for all), its kinds, its name, its path, and its help."""
    return f'{size}, 0, {_POLLED}, "{name}", {len(path)}, "{path.hex(" ").upper()}", ""'
