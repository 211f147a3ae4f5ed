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


def micropython(version="v1.28.0", files=(0xA0000, 0x160000), heap_start=None, more=b""):
    """Not a program, but it says what MicroPython does, as pico-sdk's binary_info lays that out."""
    flash = bytearray(0x1400)

    def put(at, layout, *values):
        struct.pack_into(layout, flash, at, *values)
        return 0x10000000 + at

    name, tag = put(0x500, "12s", b"MicroPython"), put(0x520, "48s", version.encode())
    entries = (
        put(0x600, "<H2sIIIIH", 7, b"MP", name, 0x10000000 + files[0], files[1], 0, 7),
        put(0x620, "<H2sII", 6, b"RP", 0x11A9BC3A, tag),
        put(0x640, "<H2sII", 5, b"RP", 0x68F465DE, 0x10000000 + len(flash)),
    )
    table = put(0x680, "<3I", *entries)
    put(0x1D4, "<5I", 0x7188EBF2, table, table + 12, 0, 0xE71AA390)
    put(0x700, "64s", more)
    if heap_start:  # the end of the variables, and an RP2040's arguments for gc_init
        put(0x280, "<I", heap_start)
        put(0x800, "<2I", heap_start, 0x20040000)
    return bytes(flash)


def dropped(file, flash):
    """A flash's contents after a boot ROM has taken the file.

    It erases by the block's number and not by its address: erratum E14 of the RP2040's data sheet.
    """
    flash, erased = bytearray(flash), set()
    blocks = list(struct.iter_unpack("<8I476sI", file.removeprefix(E10_BLOCK)))
    for _, _, _, address, size, number, total, _, data, _ in blocks:
        at = address - 0x10000000
        assert (size, at % 256, total) == (256, 0, len(blocks))
        if number // 16 not in erased:
            erased.add(number // 16)
            flash[at - at % 4096 : at - at % 4096 + 4096] = b"\xff" * 4096
        programmed = int.from_bytes(flash[at : at + size]) & int.from_bytes(data[:size])
        flash[at : at + size] = programmed.to_bytes(size)
    assert sorted(block[5] for block in blocks) == list(range(len(blocks)))
    return bytes(flash)
