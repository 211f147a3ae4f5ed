"""The common kernels as viper code: machine integers, no allocation. plain.py documents them."""

import micropython

from mccfw.compat import const

# tables.py's constants again, since viper folds only those of its own file.
_RULE_WORDS = const(3)
_LIMITED = const(0x04)
_SIGNED = const(0x08)
_FLOAT = const(0x10)
_LOW_WORD_FIRST = const(0x20)
_LOW_BYTE_FIRST = const(0x40)
_RANK_SHIFT = const(8)
_EXTRA_WORDS_SHIFT = const(10)


@micropython.viper
def copy(target: ptr8, to: int, source: ptr8, start: int, count: int) -> object:
    """The viper form of `plain.copy`: copy bytes between buffers."""
    target = ptr8(int(target) + to)
    source = ptr8(int(source) + start)
    while count >= 4:  # unrolled, because viper spends more on a loop than on a byte
        target[0] = source[0]
        target[1] = source[1]
        target[2] = source[2]
        target[3] = source[3]
        target = ptr8(int(target) + 4)
        source = ptr8(int(source) + 4)
        count -= 4
    for at in range(count):
        target[at] = source[at]


@micropython.viper
def any_flag(marks: ptr8, wide: int, rules: ptr16, first: int, count: int, flag: int) -> bool:
    """The viper form of `plain.any_flag`: whether any of the cells has a flag."""
    end = first + count
    while first < end:
        mark = ptr16(marks)[first] if wide else marks[first]
        if rules[mark * _RULE_WORDS] & flag:
            return True
        first += 1
    return False


@micropython.viper
def within_limits(marks: ptr8, wide: int, rules: ptr16, first: int, count: int, data: ptr8) -> bool:
    """The viper form of `plain.within_limits`: whether the cells' values are allowed."""
    for cell in range(first, first + count):
        mark = ptr16(marks)[cell] if wide else marks[cell]
        flags = rules[mark * _RULE_WORDS]
        if not flags & _LIMITED:
            continue
        step = -1 if flags & _LOW_WORD_FIRST else 1
        part = cell - step * (flags >> _RANK_SHIFT & 3)
        flip = 0x8000 if flags & (_SIGNED | _FLOAT) else 0
        flip_rest = 0
        swap = 1 if flags & _LOW_BYTE_FIRST else 0
        if flags & _FLOAT and data[part << 1 | swap] & 0x80:
            flip = 0xFFFF
            flip_rest = 0xFFFF
        # Word by word from the top, a limit matters only while the value has equalled it.
        at_low = True
        at_high = True
        for _ in range((flags >> _EXTRA_WORDS_SHIFT & 3) + 1):
            rule = (ptr16(marks)[part] if wide else marks[part]) * _RULE_WORDS
            high_byte = part << 1 | swap
            word = (data[high_byte] << 8 | data[high_byte ^ 1]) ^ flip
            if at_low:
                if word < rules[rule + 1]:
                    return False
                at_low = word == rules[rule + 1]
            if at_high:
                if word > rules[rule + 2]:
                    return False
                at_high = word == rules[rule + 2]
            flip = flip_rest
            part += step
    return True
