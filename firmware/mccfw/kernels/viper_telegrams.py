"""telegrams.py's kernels in viper."""

# Viper takes any buffer for a pointer, and its stubs take none.
# pyright: reportArgumentType=false

import micropython


@micropython.viper
def byte_sum(data: ptr8, start: int, end: int) -> int:
    """The viper form of `plain.byte_sum`: PROFIBUS's frame check sequence."""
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
    """The viper form of `plain.differs`: compare two runs of bytes."""
    for at in range(count):  # noqa: SIM110 (viper has no generators)
        if target[at] != source[start + at]:
            return True
    return False


@micropython.viper
def telegram_length(buffer: object, at: int, end: int) -> int:
    """The viper form of `plain.telegram_length`: measure and check a PROFIBUS telegram."""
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
