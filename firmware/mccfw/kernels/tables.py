"""The data that every form of the kernels works from."""

from array import array

from mccfw.compat import const

# A rule says what one register or coil permits, in three words: flags, then this register's
# word of the lowest and of the highest value allowed, in the sortable form below.
RULE_WORDS = const(3)
NO_READ = const(0x01)
NO_WRITE = const(0x02)
LIMITED = const(0x04)
SIGNED = const(0x08)  # sortable once the sign bit is flipped
FLOAT = const(0x10)  # likewise, but a negative value has every bit flipped
LOW_WORD_FIRST = const(0x20)
LOW_BYTE_FIRST = const(0x40)
RANK_SHIFT = const(8)  # two bits: how many of the value's words are more significant
EXTRA_WORDS_SHIFT = const(10)  # two bits: the value's length in words, less one

# A list of moves begins with their number. Each takes one item of a record to a table, in three
# 32-bit words: its source, a base, and a stride that the record's first byte multiplies. They
# count bits, or, for a source from WHOLE_REGISTER up, bytes.
MOVE_WORDS = const(3)
WHOLE_REGISTER = const(0x100)

CRC_POLYNOMIAL = const(0xA001)


def crc_table() -> "array[int]":
    """The Modbus CRC's look-up table, with an entry for each value of a byte."""
    table = array("H", range(256))
    for byte in range(256):
        crc = byte
        for _ in range(8):
            crc = crc >> 1 ^ CRC_POLYNOMIAL if crc & 1 else crc >> 1
        table[byte] = crc
    return table
