"""moves.py's kernels in viper."""

import micropython

from mccfw.compat import const

# tables.py's constants again, since viper folds only those of its own file.
_MOVE_WORDS = const(3)
_WHOLE_REGISTER = const(0x100)

_PLACES = const(0xFFFFF)  # on a 64-bit host, ptr32 does not extend a negative number's sign


@micropython.viper
def copy_marked(
    target: ptr8, first: int, source: ptr8, start: int, count: int, marked: ptr8
) -> object:
    """The viper form of `plain.copy_marked`: copy registers, but only the marked ones."""
    for cell in range(first, first + count):
        if marked[cell >> 3] >> (cell & 7) & 1:
            target[cell << 1] = source[start]
            target[(cell << 1) + 1] = source[start + 1]
        start += 2


@micropython.viper
def scatter(target: ptr8, moves: ptr32, start: int, record: ptr8) -> int:
    """The viper form of `plain.scatter`: spread a record over a table."""
    end = start + 1 + _MOVE_WORDS * moves[start]
    start += 1
    while start < end:
        source = moves[start]
        place = (moves[start + 1] + moves[start + 2] * record[0]) & _PLACES
        if source >= _WHOLE_REGISTER:
            target[place] = record[source - _WHOLE_REGISTER]
            target[place + 1] = record[source - _WHOLE_REGISTER + 1]
        elif record[source >> 3] >> (source & 7) & 1:
            target[place >> 3] |= 1 << (place & 7)
        else:
            target[place >> 3] &= 1 << (place & 7) ^ 0xFF
        start += _MOVE_WORDS
    return end
