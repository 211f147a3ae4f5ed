"""Every form of every kernel, on every interpreter, against answers worked out here."""

import random
import shutil
import struct
from array import array

import pytest

from benchmarks.benches import rtu
from mccsim.boards.building.modules import PACKAGE
from tests.support.interpreters import run_micropython

VIPER = ("viper", "viper_bits", "viper_crc", "viper_moves", "viper_sparse", "viper_telegrams")
CHECK = """
import gc
from mccfw import kernels
gc.collect()  # a native module's table has to survive this
junk = [bytearray(b"U" * 512) for _ in range(100)]
RESULTS = ("crc16", "byte_sum", "differs", "telegram_length")
wrong = []
for form in FORMS:
    module = __import__("mccfw.kernels." + form, None, None, ["crc16"])
    for name, arguments, expected in CASES:
        if hasattr(module, name):
            given = [bytearray(a) if isinstance(a, bytes) else a for a in arguments]
            result = getattr(module, name)(*given)
            if (result if name in RESULTS else bytes(given[0])) != expected:
                wrong.append((form, name, arguments))
print(kernels.CRC, wrong)
"""


def bits_of(data):
    return [byte >> place & 1 for byte in data for place in range(8)]


def bytes_of(bits):
    groups = [bits[at : at + 8] for at in range(0, len(bits), 8)]
    return bytes(sum(bit << place for place, bit in enumerate(group)) for group in groups)


def cases():
    dice = random.Random(1)
    made = [("crc16", (b"123456789", 0, 9), 0x4B37)]  # the catalogued check value
    for size in (*range(10), 31, 32, 77, 256, 268):
        data = dice.randbytes(size + 3)
        (crc,) = struct.unpack("<H", rtu(data[1 : 1 + size])[-2:])
        made.append(("crc16", (data, 1, 1 + size), crc))
        made.append(("byte_sum", (data, 1, 1 + size), sum(data[1 : 1 + size]) % 256))
        made.append(("differs", (data[1:-2] + b"?", data, 1, size), False))
        made.append(("differs", (data[1:-2] + bytes([data[-2] ^ 1]), data, 1, size + 1), True))
        target = dice.randbytes(size + 4)
        copied = target[:3] + data[2 : 2 + size] + target[3 + size :]
        made.append(("copy", (target, 3, data, 2, size), copied))
    for first in (0, 3, 7, 8):
        for count in (1, 5, 8, 9, 16, 23):
            bits, other = dice.randbytes(5), dice.randbytes(5)
            packed = bytes_of(bits_of(bits)[first : first + count])
            read = other[:1] + packed + other[1 + len(packed) :]
            made.append(("read_bits", (other, 1, bits, first, count), read))
            written = bits_of(bits)
            written[first : first + count] = bits_of(other[1:])[:count]
            made.append(("write_bits", (bits, first, other, 1, count), bytes_of(written)))
    return made + table_cases() + telegram_cases()


def table_cases():
    words = bytes.fromhex
    inputs, cells = words("0000 AAA1 BBB2"), bytes([2, 0, 1])
    references = struct.pack(">8H", 30000, 30001, 30002, 30003, 30004, 40001, 40008, 40009)
    gathered = words("0000 BBB2 0000 AAA1 0000 7530 9C49 0000")
    # Record 2 has bit 9 set. Its places are base + 2 * stride.
    record = words("02 02 1234")
    moves = array("i", [99, 3, 9, -2, 3, 8, 11, 2, 0x102, -4, 3, 99])
    return [
        ("read_sparse", (b"\xff" * 7, 1, 1, 2, cells, inputs), words("FF 0000 AAA1 FFFF")),
        ("gather", (b"\xff" * 16, 0, 0, 8, references, 8, cells, 3, inputs), gathered),
        (
            "copy_marked",
            (bytes(20), 6, words("FF 0101 0202 0303 0404"), 1, 4, bytes([0x81, 0x02])),
            bytes(14) + words("0202 0000 0404"),
        ),
        ("scatter", (words("00 FF 0000 00"), moves, 1, record), words("10 7F 1234 00")),
    ]


def telegram_cases():
    lengths = {
        "E5 00": 1, "DC 02 02": 3, "DC 02": 0, "00": -1,
        "10 08 02 49 53 16 00": 6, "10 08 02 49 53": 0, "10 08 02 49 54 16": -1,
        "A2 08 02 7D 01 02 03 04 05 06 07 08 AB 16": 14,
        "68 05 05 68 88 82 6D 3C 3E F1 16": 11, "68 05 05": 0, "68 05 05 68 88": 0,
        "68 05 05 68 88 82 6D 3C 3E F1 17": -11, "68 05 05 68 88 82 6D 3C 3E F0 16": -11,
        "68 05 04 68": -1, "68 05 05 69": -1, "68 02 02 68": -1, "68 FA FA 68": -1,
    }  # fmt: skip
    frames = {b"?" + bytes.fromhex(frame): length for frame, length in lengths.items()}
    return [("telegram_length", (frame, 1, len(frame)), frames[frame]) for frame in frames]


def script(*forms):
    return f"from array import array\nFORMS = {forms!r}\nCASES = {cases()!r}\n{CHECK}"


def test_on_cpython(capsys):
    exec(script("plain", "parity_crc"), {})
    assert capsys.readouterr().out == "python []\n"


@pytest.fixture
def x64(tmp_path):
    if run_micropython("import sys; print(sys.implementation._mpy >> 10 & 15)", tmp_path) != "2":
        pytest.skip("this MicroPython is not for x86-64")


@pytest.mark.usefixtures("x64")
def test_on_the_unix_port(tmp_path):
    assert run_micropython(script("plain", *VIPER, "crc_x64"), tmp_path) == "c-x64 []"


def test_on_the_rp2040(rig):
    rig.boot_to_prompt()
    assert rig.execute(script("plain", *VIPER, "crc_armv6m")) == "c-armv6m []"


@pytest.mark.usefixtures("x64")
def test_the_next_best_form_is_picked_when_one_will_not_load(tmp_path):
    kernels = shutil.copytree(PACKAGE, tmp_path / "lib" / "mccfw") / "kernels"
    report = "from mccfw import kernels as k; print(k.CRC, hex(k.crc16(b'123456789', 0, 9)))"
    shutil.copyfile(kernels / "crc_armv6m.mpy", kernels / "crc_x64.mpy")
    assert run_micropython(report, tmp_path, MICROPYPATH=str(tmp_path / "lib")) == "viper 0x4b37"
    (kernels / "viper.py").unlink()
    assert run_micropython(report, tmp_path, MICROPYPATH=str(tmp_path / "lib")) == "python 0x4b37"


@pytest.mark.usefixtures("x64")
@pytest.mark.parametrize("bounds", [(0, 5), (3, 2), (-1, 2), (0, -1)])
def test_the_c_module_refuses_a_range_outside_its_buffer(tmp_path, bounds):
    source = f"""
from mccfw.kernels.crc_x64 import crc16
try:
    crc16(b"1234", *{bounds})
except ValueError as error:
    print(error)
"""
    assert run_micropython(source, tmp_path) == "range is outside the buffer"
