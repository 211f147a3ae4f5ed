"""The CRC in viper, for where no C module loads."""

import micropython

from mccfw.kernels.tables import crc_table

_CRC_TABLE = crc_table()


@micropython.viper
def crc16(data: ptr8, start: int, end: int) -> int:
    """The viper form of `plain.crc16`: the Modbus CRC."""
    table = ptr16(_CRC_TABLE)
    crc = 0xFFFF
    while start < end:
        crc = crc >> 8 ^ table[(crc ^ data[start]) & 0xFF]
        start += 1
    return crc
