"""An MLink's station name, and the signals that take addresses."""

import re
from ipaddress import IPv4Address

from mccfw.signals import Signal

NAME_RULE = "at most 63 letters, digits and dashes, with a letter first and no dash last"
ANY = "any"

_MOST_ALLOWED = 4


def station_name(text: str) -> str | None:
    """In lower case, or None if it breaks the manual's rules."""
    fits = re.fullmatch(r"[a-z][a-z0-9-]{0,62}(?<!-)", text, re.ASCII | re.IGNORECASE)
    return text.lower() if fits else None


def default_ip(address: int) -> str:
    """The manual's for the first on a bench, and those after it for the rest."""
    return f"192.168.100.{99 + address}"


class IpAddress(Signal):
    """A signal that takes an IPv4 address."""

    writable = True

    def accepts(self) -> str:
        return "an address in four numbers with dots between"

    def convert(self, value: object) -> str | None:
        try:
            return str(IPv4Address(str(value)))
        except ValueError:
            return None


class AllowList(Signal):
    """A signal that takes the IP addresses of the controllers that an MLink serves."""

    writable = True

    def accepts(self) -> str:
        return f"{ANY}, or up to {_MOST_ALLOWED} IP addresses with spaces between"

    def convert(self, value: object) -> str | None:
        words = [str(each) for each in value] if isinstance(value, list) else str(value).split()
        are_addresses = 0 < len(words) <= _MOST_ALLOWED and all(map(IpAddress().convert, words))
        return " ".join(words) if are_addresses or words == [ANY] else None


class MacAddress(Signal):
    """A signal that takes a unicast MAC address."""

    writable = True

    def accepts(self) -> str:
        return "a unicast address such as 02:00:00:00:00:01"

    def convert(self, value: object) -> str | None:
        text = str(value).lower()
        return text if re.fullmatch(r"[0-9a-f][02468ace](:[0-9a-f]{2}){5}", text) else None
