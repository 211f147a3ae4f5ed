"""Chk_Cfg's identifiers."""

from mccfw.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from mccfw.line import Buffer

    Sizes = list[tuple[int, int]]  # bytes of input and of output

_LENGTH = const(0x0F)
_SPECIAL_LENGTH = const(0x3F)
_WORDS = const(0x40)
_INPUT = const(0x10)
_OUTPUT = const(0x20)
_SPECIAL_INPUT = const(0x40)
_SPECIAL_OUTPUT = const(0x80)


def sizes(configuration: "Buffer") -> "Sizes":
    """The bytes of input and of output of each module in Chk_Cfg's data.

    Empty modules are left out. The list is empty if the last identifier is cut short.
    """
    found = []
    at = 0
    while at < len(configuration):
        first = configuration[at]
        at += 1
        if first & (_INPUT | _OUTPUT):
            size = _size(first, _LENGTH)
            found.append((size if first & _INPUT else 0, size if first & _OUTPUT else 0))
            continue
        # The special format: a length byte for outputs, one for inputs, and the vendor's bytes.
        output_count = 1 if first & _SPECIAL_OUTPUT else 0
        input_count = 1 if first & _SPECIAL_INPUT else 0
        lengths = configuration[at : at + output_count + input_count]
        at += output_count + input_count + (first & _LENGTH)
        if at > len(configuration):
            return []
        if lengths:
            inputs = _size(lengths[-1], _SPECIAL_LENGTH) if input_count else 0
            outputs = _size(lengths[0], _SPECIAL_LENGTH) if output_count else 0
            found.append((inputs, outputs))
    return found


def total(modules: "Sizes") -> "tuple[int, int]":
    """The bytes of input and of output of all the modules together."""
    return sum([inputs for inputs, _ in modules]), sum([outputs for _, outputs in modules])


def _size(byte: int, mask: int) -> int:
    return ((byte & mask) + 1) * (2 if byte & _WORDS else 1)
