"""The kernels as viper code: machine integers, no allocation. plain.py documents them."""

import micropython

from mccfw.compat import const
from mccfw.kernels.tables import crc_table

# tables.py's constants again, since viper folds only those of its own file.
_RULE_WORDS = const(3)
_LIMITED = const(0x04)
_SIGNED = const(0x08)
_FLOAT = const(0x10)
_LOW_WORD_FIRST = const(0x20)
_RANK_SHIFT = const(8)
_EXTRA_WORDS_SHIFT = const(10)
_MOVE_WORDS = const(3)
_WHOLE_REGISTER = const(0x100)

_PLACES = const(0xFFFFF)  # on a 64-bit host, ptr32 does not extend a negative number's sign

_CRC_TABLE = crc_table()


@micropython.viper
def crc16(data: ptr8, start: int, end: int) -> int:
    table = ptr16(_CRC_TABLE)
    crc = 0xFFFF
    while start < end:
        crc = crc >> 8 ^ table[(crc ^ data[start]) & 0xFF]
        start += 1
    return crc


@micropython.viper
def copy(target: ptr8, to: int, source: ptr8, start: int, count: int) -> object:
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
def read_bits(target: ptr8, to: int, bits: ptr8, first: int, count: int) -> object:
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


@micropython.viper
def any_flag(marks: ptr8, wide: int, rules: ptr16, first: int, count: int, flag: int) -> bool:
    end = first + count
    while first < end:
        mark = ptr16(marks)[first] if wide else marks[first]
        if rules[mark * _RULE_WORDS] & flag:
            return True
        first += 1
    return False


@micropython.viper
def within_limits(marks: ptr8, wide: int, rules: ptr16, first: int, count: int, data: ptr8) -> bool:
    for cell in range(first, first + count):
        mark = ptr16(marks)[cell] if wide else marks[cell]
        flags = rules[mark * _RULE_WORDS]
        if not flags & _LIMITED:
            continue
        step = -1 if flags & _LOW_WORD_FIRST else 1
        part = cell - step * (flags >> _RANK_SHIFT & 3)
        flip = 0x8000 if flags & (_SIGNED | _FLOAT) else 0
        flip_rest = 0
        if flags & _FLOAT and data[part << 1] & 0x80:
            flip = 0xFFFF
            flip_rest = 0xFFFF
        # Word by word from the top, a limit matters only while the value has equalled it.
        at_low = True
        at_high = True
        for _ in range((flags >> _EXTRA_WORDS_SHIFT & 3) + 1):
            rule = (ptr16(marks)[part] if wide else marks[part]) * _RULE_WORDS
            word = (data[part << 1] << 8 | data[(part << 1) + 1]) ^ flip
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


@micropython.viper
def copy_marked(
    target: ptr8, first: int, source: ptr8, start: int, count: int, marked: ptr8
) -> object:
    for cell in range(first, first + count):
        if marked[cell >> 3] >> (cell & 7) & 1:
            target[cell << 1] = source[start]
            target[(cell << 1) + 1] = source[start + 1]
        start += 2


@micropython.viper
def read_sparse(target: ptr8, to: int, first: int, count: int, cells: ptr8, data: ptr8) -> object:
    for address in range(first, first + count):
        at = cells[address] << 1
        target[to] = data[at]
        target[to + 1] = data[at + 1]
        to += 2


@micropython.viper
def gather(
    target: ptr8, to: int, first: int, count: int,
    holding: ptr8, holding_count: int, cells: ptr8, cell_count: int, inputs: ptr8,
) -> object:  # fmt: skip
    for slot in range(first, first + count):
        reference = holding[slot << 1] << 8 | holding[(slot << 1) + 1]
        table = inputs
        at = 0
        if uint(reference - 40001) < uint(holding_count):
            table = holding
            at = (reference - 40001) << 1
        elif uint(reference - 30001) < uint(cell_count):
            at = cells[reference - 30001] << 1
        target[to] = table[at]
        target[to + 1] = table[at + 1]
        to += 2


@micropython.viper
def scatter(target: ptr8, moves: ptr32, start: int, record: ptr8) -> int:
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


@micropython.viper
def byte_sum(data: ptr8, start: int, end: int) -> int:
    data = ptr8(int(data) + start)
    end -= start
    start = 0  # the sum: only the first three locals are kept in registers
    while end >= 4:
        start += data[0] + data[1] + data[2] + data[3]
        data = ptr8(int(data) + 4)
        end -= 4
    for at in range(end):
        start += data[at]
    return start & 0xFF


@micropython.viper
def differs(target: ptr8, source: ptr8, start: int, count: int) -> bool:
    for at in range(count):  # noqa: SIM110 (viper has no generators)
        if target[at] != source[start + at]:
            return True
    return False


@micropython.viper
def telegram_length(buffer: object, at: int, end: int) -> int:
    data = ptr8(int(ptr8(buffer)) + at)
    start = data[0]
    first = 1
    length = 6 if start == 0x10 else 14 if start == 0xA2 else 3 if start == 0xDC else 1
    if start == 0x68:
        if end - at < 4:
            return 0
        first = 4
        length = data[1] + 6
        if data[1] != data[2] or data[3] != 0x68 or length < 9 or length > 255:
            return -1
    elif length == 1 and start != 0xE5:
        return -1
    if length > end - at:
        return 0
    if length <= 3:
        return length
    check = int(byte_sum(buffer, at + first, at + length - 2))
    if data[length - 1] == 0x16 and data[length - 2] == check:
        return length
    return 0 - length if start == 0x68 else -1
