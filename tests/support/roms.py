"""An ESP32's serial bootloader on loopback, from Espressif's description of its protocol."""

import hashlib
import struct
import zlib

from mccsim.system.network import Listener

CHIP_IDS = {"esp32": None, "esp32-s3": 9, "esp32-c3": 5}
ESP32_MAGIC = {0x40001000: 0x00F01D83}
FLASH_SIZE = 4 << 20
JEDEC_ID = 0x1640EF
# Each chip's SPI data register, where a flash command leaves its answer.
SPI_W0 = (0x3FF42080, 0x60002058)
# Registers that give the crystal: the ESP32's RTC calibration, and each UART's divider.
CLOCKS = {0x3FF40014: 347, 0x60000014: 347}

MEM_END, SYNC, READ_REG, DEFL_BEGIN, DEFL_DATA, MD5 = 0x06, 0x08, 0x0A, 0x10, 0x11, 0x13
SECURITY_INFO, ERASE_FLASH = 0x14, 0xD0


def image(chip, offset):
    """The shape of one of MicroPython's: a bootloader, and partitions at 0x8000 in flash."""
    header = struct.pack("<BBBBI4xH", 0xE9, 0, 2, 0x20, 0, CHIP_IDS[chip] or 0)
    return header.ljust(0x8000 - offset, b"\0") + b"\xaa\x50" + bytes(range(256)) * 200 + b"ok"


class EspRom:
    def __init__(self, chip):
        self.chip_id = CHIP_IDS[chip]
        self.flash = bytearray(b"\x5a" * FLASH_SIZE)
        self._listener = Listener("127.0.0.1:0", "rom")
        self._listener.start(self._serve)
        self.url = f"socket://{self._listener.address}"

    def close(self):
        self._listener.close()

    def _serve(self, connection):
        self._stub, received = False, b""
        while data := connection.recv(65536):
            *packets, received = (received + data).split(b"\xc0")
            for packet in packets:
                packet = packet.replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb")
                if len(packet) >= 8 and packet[0] == 0:
                    for reply in self._answer(packet[1], packet[8:]):
                        escaped = reply.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc")
                        connection.sendall(b"\xc0" + escaped + b"\xc0")

    def _answer(self, command, data):
        def reply(body=b"", value=0, status=b"\0\0"):
            body += status.ljust(2 if self._stub else 4, b"\0")
            return struct.pack("<BBHI", 1, command, len(body), value) + body

        if command == SYNC:
            return [reply(value=0x20120707)] * 8
        if command == READ_REG:
            registers = CLOCKS | dict.fromkeys(SPI_W0, JEDEC_ID) | ESP32_MAGIC
            return [reply(value=registers.get(struct.unpack("<I", data)[0], 0))]
        if command == SECURITY_INFO:
            unknown = self.chip_id is None
            return [
                reply(status=b"\1\5") if unknown else reply(struct.pack("<12xI4x", self.chip_id))
            ]
        if command == MEM_END:
            replies, self._stub = [reply(), b"OHAI"], True
            return replies
        if command == MD5:
            start, size = struct.unpack_from("<II", data)
            return [reply(hashlib.md5(self.flash[start : start + size]).digest())]
        if command == ERASE_FLASH:
            self.flash[:] = b"\xff" * FLASH_SIZE
        elif command == DEFL_BEGIN:
            self._at, self._inflater = struct.unpack_from("<I", data, 12)[0], zlib.decompressobj()
        elif command == DEFL_DATA:
            chunk = self._inflater.decompress(data[16:])
            self.flash[self._at : self._at + len(chunk)] = chunk
            self._at += len(chunk)
        return [reply()]
