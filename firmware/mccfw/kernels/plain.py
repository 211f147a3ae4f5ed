"""The kernels in plain Python, and their documentation.

Unlike the viper forms they may allocate: whatever has hard interrupts also has viper.
Callers check the bounds.
"""

from mccfw.compat import TYPE_CHECKING
from mccfw.kernels import tables

if TYPE_CHECKING:
    from array import array

    from mccfw.line import Buffer

_CRC_TABLE = tuple(tables.crc_table())
_FIXED_TELEGRAMS = {0xE5: 1, 0xDC: 3, 0x10: 6, 0xA2: 14}


def crc16(data: "Buffer", start: int, end: int) -> int:
    """Modbus CRC of data[start:end]. Over a frame with its own CRC, it is 0."""
    table = _CRC_TABLE
    crc = 0xFFFF
    for byte in data[start:end]:
        crc = crc >> 8 ^ table[(crc ^ byte) & 0xFF]
    return crc


def copy(target: bytearray, to: int, source: "Buffer", start: int, count: int) -> None:
    """Copy bytes. Within one buffer, only towards its start."""
    target[to : to + count] = source[start : start + count]


def read_bits(target: bytearray, to: int, bits: "Buffer", first: int, count: int) -> None:
    """Pack `count` bits from bit `first` into whole bytes at `to`, padded with zeros."""
    span = int.from_bytes(bits[first >> 3 : (first + count + 7) >> 3], "little")
    size = (count + 7) >> 3
    target[to : to + size] = (span >> (first & 7) & (1 << count) - 1).to_bytes(size, "little")


def write_bits(bits: bytearray, first: int, source: "Buffer", start: int, count: int) -> None:
    """Unpack `count` bits from a request's bytes into a table: the reverse of `read_bits`."""
    low, high = first >> 3, (first + count + 7) >> 3
    mask = (1 << count) - 1 << (first & 7)
    new = int.from_bytes(source[start : start + ((count + 7) >> 3)], "little") << (first & 7)
    old = int.from_bytes(bits[low:high], "little")
    bits[low:high] = (old & ~mask | new & mask).to_bytes(high - low, "little")


def any_flag(
    marks: "array[int]", wide: int, rules: "array[int]", first: int, count: int, flag: int
) -> bool:
    """Whether any of the cells has `flag`. `marks` holds rule numbers: 16-bit ones if `wide`."""
    return any(rules[mark * tables.RULE_WORDS] & flag for mark in marks[first : first + count])


def within_limits(
    marks: "array[int]", wide: int, rules: "array[int]", first: int, count: int, data: "Buffer"
) -> bool:
    """Whether every value with a word among the cells is within its limits."""
    for cell in range(first, first + count):
        flags = rules[marks[cell] * tables.RULE_WORDS]
        if not flags & tables.LIMITED:
            continue
        step = -1 if flags & tables.LOW_WORD_FIRST else 1
        top = cell - step * (flags >> tables.RANK_SHIFT & 3)
        words = (flags >> tables.EXTRA_WORDS_SHIFT & 3) + 1
        swap = 1 if flags & tables.LOW_BYTE_FIRST else 0
        value = low = high = 0
        for part in range(top, top + step * words, step):
            rule = marks[part] * tables.RULE_WORDS
            value = value << 16 | data[2 * part + swap] << 8 | data[2 * part + 1 - swap]
            low = low << 16 | rules[rule + 1]
            high = high << 16 | rules[rule + 2]
        sign = 1 << 16 * words - 1
        if flags & tables.FLOAT and value & sign:
            value ^= 2 * sign - 1
        elif flags & (tables.SIGNED | tables.FLOAT):
            value ^= sign
        if not low <= value <= high:
            return False
    return True


def copy_marked(
    target: bytearray, first: int, source: "Buffer", start: int, count: int, marked: "array[int]"
) -> None:
    """Copy registers to the cells from `first`, but only to those whose bit in `marked` is set."""
    for cell in range(first, first + count):
        if marked[cell >> 3] >> (cell & 7) & 1:
            target[2 * cell : 2 * cell + 2] = source[start : start + 2]
        start += 2


def read_sparse(
    target: bytearray, to: int, first: int, count: int, cells: "Buffer", data: "Buffer"
) -> None:
    """Copy registers from a table that is mostly gaps.

    `cells` gives each address's cell in `data`. A gap has cell 0, which holds 0.
    """
    target[to : to + 2 * count] = b"".join(
        [data[2 * cell : 2 * cell + 2] for cell in cells[first : first + count]]
    )


def gather(
    target: bytearray, to: int, first: int, count: int,
    holding: "Buffer", holding_count: int, cells: "Buffer", cell_count: int, inputs: "Buffer",
) -> None:  # fmt: skip
    """Copy the registers whose references (30001, 40001) are in `holding`, from `first`.

    `holding` has no gaps, and the inputs are as for read_sparse. Any other reference gives 0.
    """
    for slot in range(first, first + count):
        reference = holding[2 * slot] << 8 | holding[2 * slot + 1]
        table, cell = inputs, 0
        if 0 <= reference - 40001 < holding_count:
            table, cell = holding, reference - 40001
        elif 0 <= reference - 30001 < cell_count:
            cell = cells[reference - 30001]
        target[to : to + 2] = table[2 * cell : 2 * cell + 2]
        to += 2


def scatter(target: bytearray, moves: "array[int]", start: int, record: "Buffer") -> int:
    """Spread a record over a table, by the list of moves at `start`. Returns where that ends."""
    end = start + 1 + tables.MOVE_WORDS * moves[start]
    for move in range(start + 1, end, tables.MOVE_WORDS):
        source, base, stride = moves[move : move + tables.MOVE_WORDS]
        place = base + stride * record[0]
        if source >= tables.WHOLE_REGISTER:
            at = source - tables.WHOLE_REGISTER
            target[place : place + 2] = record[at : at + 2]
        elif record[source >> 3] >> (source & 7) & 1:
            target[place >> 3] |= 1 << (place & 7)
        else:
            target[place >> 3] &= ~(1 << (place & 7))
    return end


def byte_sum(data: "Buffer", start: int, end: int) -> int:
    """The sum of data[start:end], modulo 256: PROFIBUS's frame check sequence."""
    return sum(data[start:end]) & 0xFF


def differs(target: "Buffer", source: "Buffer", start: int, count: int) -> bool:
    """Whether `target` begins otherwise than `source` does from `start`."""
    return target[:count] != source[start : start + count]


def telegram_length(data: "Buffer", at: int, end: int) -> int:
    """The length of the PROFIBUS telegram at `at`: 0 if incomplete, negative if damaged."""
    first = at + 1
    length = _FIXED_TELEGRAMS.get(data[at], -1)
    if data[at] == 0x68:
        if end - at < 4:
            return 0
        first, length = at + 4, data[at + 1] + 6
        if data[at + 1] != data[at + 2] or data[at + 3] != 0x68 or not 9 <= length <= 255:
            return -1
    if length > end - at:
        return 0
    check = at + length - 2
    if length <= 3 or (data[check + 1] == 0x16 and data[check] == byte_sum(data, first, check)):
        return length
    return -length if data[at] == 0x68 else -1
