"""The contents of I&M0 to I&M4."""

import struct
from uuid import NAMESPACE_DNS, uuid5

from mccsim.devices.mlink.modules import VENDOR_ID

DESCRIPTOR = "ABB MNS iS MLink Profinet IO Device"

_REVISION_COUNTER = 1
_IM_VERSION = (1, 1)
_SUPPORTED = 0x001E


def contents(name: str, location: str, time: tuple[int, ...]) -> list[bytes]:
    """The data of the records I&M0 to I&M4, in that order."""
    unused_revisions, no_profile = (0, b"V", 0, 0, 0), (0, 0)
    return [
        struct.pack(
            ">H20s16sHc3B3H2BH",
            *(VENDOR_ID, _text("NA", 20), _text("NA", 16), *unused_revisions),
            *(_REVISION_COUNTER, *no_profile, *_IM_VERSION, _SUPPORTED),
        ),
        _text(name, 32) + _text(location, 22),
        _text("{}-{:02}-{:02} {:02}:{:02}".format(*time), 16),
        _text(DESCRIPTOR, 54),
        _text(f"MLink Uuid: {uuid5(NAMESPACE_DNS, name)}", 54),
    ]


def _text(text: str, size: int) -> bytes:
    return text.encode("ascii")[:size].ljust(size)
