"""bits.py's kernels in viper."""

import micropython


@micropython.viper
def read_bits(target: ptr8, to: int, bits: ptr8, first: int, count: int) -> object:
    """The viper form of `plain.read_bits`: pack a table's bits into bytes."""
    shift = first & 7
    at = first >> 3
    while count > 0:
        byte = bits[at] >> shift
        if count > 8 - shift:
            byte |= bits[at + 1] << (8 - shift)
        if count < 8:
            byte &= (1 << count) - 1
        target[to] = byte
        to += 1
        at += 1
        count -= 8


@micropython.viper
def write_bits(bits: ptr8, first: int, source: ptr8, start: int, count: int) -> object:
    """The viper form of `plain.write_bits`: unpack bytes into a table's bits."""
    shift = first & 7
    at = first >> 3
    while count > 0:
        mask = 0xFF
        if count < 8:
            mask = (1 << count) - 1
        new = (source[start] & mask) << shift
        mask <<= shift
        bits[at] = bits[at] & (mask ^ 0xFF) | new
        if mask > 0xFF:
            bits[at + 1] = bits[at + 1] & (mask >> 8 ^ 0xFF) | new >> 8
        start += 1
        at += 1
        count -= 8
