import struct

# From pico-sdk's boot/uf2.h.
RP2040, ABSOLUTE, RP2350, RP2350_RISC_V = 0xE48BFF56, 0xE48BFF57, 0xE48BFF59, 0xE48BFF5A
# The block that MicroPython's releases for the RP2350 begin with. It says that it is one of two.
E10_BLOCK = struct.pack(
    "<8I476sI",
    *(0x0A324655, 0x9E5D5157, 0xA000, 0x10FFFF00, 256, 0, 2, ABSOLUTE),
    *(b"\xef" * 256 + bytes.fromhex("04e35799"), 0x0AB16F30),
)


def uf2(*blocks, family=RP2040):
    """From Microsoft's description of the format. A block is an address and its bytes."""
    start, end = (0x0A324655, 0x9E5D5157, 0x2000), 0x0AB16F30
    return b"".join(
        struct.pack("<8I476sI", *start, address, len(data), n, len(blocks), family, data, end)
        for n, (address, data) in enumerate(blocks)
    )


def packed(flash, family=RP2040):
    pages = ((0x10000000 + at, flash[at : at + 256]) for at in range(0, len(flash), 256))
    return (b"" if family == RP2040 else E10_BLOCK) + uf2(*pages, family=family)
