"""Wi-Fi settings. They never come from a bench file, and no message shows them."""

import os
import tomllib
from dataclasses import dataclass, field
from pathlib import Path

from mccsim.errors import UsageError
from mccsim.system.text import read_text

SSID, PASSWORD = "MCCSIM_WIFI_SSID", "MCCSIM_WIFI_PASSWORD"


@dataclass(frozen=True)
class Wifi:
    ssid: str = field(repr=False)
    password: str = field(repr=False)


def read_wifi(path: Path | None) -> Wifi | None:
    """From the file, or else from the environment."""
    if path is None:
        ssid = os.environ.get(SSID)
        return _checked(ssid, os.environ.get(PASSWORD, ""), SSID, PASSWORD) if ssid else None
    try:
        values = tomllib.loads(read_text(path, 1))
    except (ValueError, RecursionError):  # its message could quote the file
        values = {}
    if "ssid" not in values or values.keys() - {"ssid", "password"}:
        raise UsageError(
            f'{path}: write it as two lines of TOML, ssid = "..." and password = "..."'
        )
    return _checked(
        values["ssid"], values.get("password", ""), f"{path}: ssid", f"{path}: password"
    )


def _checked(ssid: object, password: object, ssid_place: str, password_place: str) -> Wifi:
    if not _fits(ssid, range(1, 33)):
        raise UsageError(f"{ssid_place} has to be text of 1 to 32 bytes")
    if password != "" and not _fits(password, range(8, 65)):
        raise UsageError(f"{password_place} has to be text of 8 to 64 bytes, or empty")
    return Wifi(str(ssid), str(password))


def _fits(value: object, sizes: range) -> bool:
    return isinstance(value, str) and _is_utf8(value) and len(value.encode()) in sizes


def _is_utf8(text: str) -> bool:
    """The environment can hold any bytes."""
    return not any("\ud800" <= character <= "\udfff" for character in text)
