"""What a station needs of the device behind it."""

from collections.abc import Mapping
from ipaddress import IPv4Address, IPv4Network
from typing import ClassVar, NamedTuple, Protocol

MOST_DATA = 1440  # bytes in one direction of one connection, with their status bytes
INTERFACE_SUBSLOT, PORT_SUBSLOT = 0x8000, 0x8001
INSTANCE = 1  # in the device's object UUID


class Place(NamedTuple):
    """A slot and a subslot."""

    slot: int
    subslot: int


ACCESS_POINT = Place(0, 1)


class Submodule(NamedTuple):
    """A submodule's ident number, and its cyclic data's sizes in bytes."""

    ident: int
    input_size: int = 0
    output_size: int = 0


class Module(NamedTuple):
    """A module's ident number and its submodules."""

    ident: int
    submodules: Mapping[int, Submodule]  # by subslot


class Identity(NamedTuple):
    """What an IO device says that it is."""

    vendor_id: int
    device_id: int
    type_name: str


class Addressing(NamedTuple):
    """What DCP can change."""

    name: str
    ip: bytes
    netmask: bytes
    gateway: bytes


def is_usable(ip: bytes, netmask: bytes) -> bool:
    """Whether a host can have this address."""
    try:
        network = IPv4Network((ip, str(IPv4Address(netmask))), strict=False)
    except ValueError:
        return False
    address = IPv4Address(ip)
    special = address.is_multicast or address.is_loopback or address.is_reserved or not ip[0]
    ends = network.network_address, network.broadcast_address
    return network.netmask.packed == netmask and not special and address not in ends


class IoApplication(Protocol):
    """What a product gives to the PROFINET stack."""

    MOST_CONNECTIONS: ClassVar[int]
    ALARM_INTERVAL_MS: ClassVar[int]  # after which one that is not acknowledged is sent again
    ALARM_REPEATS: ClassVar[int]

    def identity(self) -> Identity: ...

    def configured_addressing(self) -> Addressing: ...

    def checked_name(self, name: str) -> str | None:
        """As the station would hold it, or None if it cannot."""

    def admits(self, ip: bytes) -> bool: ...

    def modules(self) -> Mapping[int, Module]:
        """By slot. Only slot 0 can be shared between controllers, a submodule to each."""
        ...

    def identification(self, number: int) -> bytes | None:
        """The content of an I&M block, if it has that one."""

    def inputs(self, place: Place) -> bytes: ...

    def take_outputs(self, place: Place, data: bytes | None) -> None:
        """They have changed. None says that they are no longer valid."""

    def connection_lost(self) -> None:
        """One that was exchanging data has ended. Its outputs are withdrawn next."""
