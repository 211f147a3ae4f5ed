"""The console, from uart.c, usb_serial_jtag.c and mphalport.c in MicroPython's ports/esp32.

It is a UART at 115200 bit/s with no flow control. An ESP32-C3 prints on USB-Serial-JTAG too.
"""

import sys

import world

BYTE_US = 87
RING_BYTES = 259  # of 260, since one slot stays empty
FIFO_SIZE, FIFO_THRESHOLD = 128, 120
USB_PACKET, USB_FRAME_US, USB_TIMEOUT_US = 64, 1000, 200_000
READ_US = 30  # assumed, for Python to poll for one byte and read it

ring = bytearray()
usb_is_read = True  # by a terminal
usb_received = bytearray()

_real_stdout = sys.stdout.buffer
_typed_until = _sent_until = 0
_usb_packet, _usb_packet_at, _terminal_connected = b"", 0, False


def arrive(text):
    """For the test. Returns when the last byte has come."""
    global _typed_until
    data = bytes.fromhex(text)
    _typed_until = max(world.now, _typed_until)
    for start in range(0, len(data), FIFO_THRESHOLD):
        fifo = data[start : start + FIFO_THRESHOLD]
        _typed_until += BYTE_US * len(fifo)
        world.at(_typed_until, lambda fifo=fifo: ring.extend(fifo[: RING_BYTES - len(ring)]))
    return _typed_until


def print_line(line):
    stream.write(line.encode())
    stream.write(b"\r\n")


class Stream:
    """Standard input and output, and the `buffer` of each. A write waits in C."""

    def __init__(self):
        self.buffer = self

    def read(self, count):
        data, ring[:] = bytes(ring[:count]), ring[count:]
        assert len(data) == count, "that would wait for ever"
        return data

    def readinto(self, buffer):
        buffer[:] = self.read(len(buffer))

    def write(self, data):
        if world.chip == "ESP32C3":
            _write_usb(bytes(data))
        for byte in bytes(data):
            while not _put_in_uart(byte):
                world.stall(world.until_tick())


class Registers:
    """An ESP32-C3's USB_SERIAL_JTAG_EP1_CONF_REG and UART_FIFO_REG(0)."""

    def __getitem__(self, address):
        assert (world.chip, address) == ("ESP32C3", 0x6004_3004)
        return 0b10 if _usb_has_room() else 0

    def __setitem__(self, address, byte):
        assert (world.chip, address) == ("ESP32C3", 0x6000_0000)
        assert _put_in_uart(byte), "the UART's FIFO was full"


def _put_in_uart(byte):
    global _sent_until
    if _sent_until - world.now > FIFO_SIZE * BYTE_US:
        return False
    _sent_until = max(world.now, _sent_until) + BYTE_US
    _real_stdout.write(bytes([byte]))
    return True


def _usb_has_room():
    global _usb_packet
    if usb_is_read and world.now >= _usb_packet_at + USB_FRAME_US:
        usb_received.extend(_usb_packet)
        _usb_packet = b""
    return not _usb_packet


def _write_usb(data):
    global _usb_packet, _usb_packet_at, _terminal_connected
    for start in range(0, len(data), USB_PACKET):
        began = world.now
        while not _usb_has_room():
            if not _terminal_connected or world.now > began + USB_TIMEOUT_US:
                _terminal_connected = False
                return
            world.stall(100)
        _terminal_connected = True
        _usb_packet, _usb_packet_at = data[start : start + USB_PACKET], world.now


stream = Stream()
