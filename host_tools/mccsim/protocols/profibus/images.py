"""What a station's PROFIBUS inputs say, and what a change of its outputs asks for."""

from collections.abc import Mapping

from mccsim.protocols.layout import UnitDecoder

_SHOWN_BYTES = 16


class DpImages(UnitDecoder):
    """Shows a station's process images as bytes. A product's subclass knows their layout."""

    def commands(self, before: bytes, outputs: bytes) -> list[str]:
        """The commands that new outputs give. `before` is all zeros for the first exchange."""
        return []

    def inputs(self, data: bytes) -> str:
        """The inputs, in words."""
        return f"inputs {hexadecimal(data)}"

    def extension(self, data: bytes) -> str:
        """The device's own part of a diagnosis, in words."""
        return hexadecimal(data)


def hexadecimal(data: bytes) -> str:
    """The bytes in hexadecimal, without a long image's trailing zeros."""
    shown = data if len(data) <= _SHOWN_BYTES else data.rstrip(b"\0") or b"\0"
    return shown.hex(" ") + (f" (of {len(data)} bytes)" if len(shown) < len(data) else "")


def rising_edges(bits: Mapping[str, int], before: int, now: int) -> list[str]:
    """The names of those of `bits` that have just been set."""
    return [name for name, bit in bits.items() if now & ~before & bit]
