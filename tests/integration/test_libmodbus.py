"""The same random requests to a plain map and to libmodbus's slave."""

import random
import struct
from collections import Counter

from benchmarks.slaves import PLAIN_MAP, Slave
from tests.support.frames import rtu

MOST = {1: 2000, 2: 2000, 3: 125, 4: 125, 15: 1968, 16: 123, 23: 121}


def request(dice):
    """A PDU, and the size of the frame that grants it."""

    def address():
        return dice.choice([0, 1, 7, 999, 1000, 65535, dice.randrange(1000), dice.randrange(200)])

    def count(most):
        return dice.choice(
            [0, 1, 8, 9, most, most + 1, dice.randrange(1, most), dice.randrange(1, 30)]
        )

    function = dice.choice([1, 2, 3, 4, 5, 6, 15, 16, 22, 23])
    opening = struct.pack(">BH", function, address())
    if function == 5:
        return opening + dice.choice([b"\0\0", b"\xff\0", b"\xff\0", b"\0\1"]), 8
    if function in (6, 22):
        value = dice.randbytes(2 if function == 6 else 4)
        return opening + value, 6 + len(value)
    quantity = count(MOST[function])
    if function in (16, 23):  # one more would not fit a frame
        quantity = min(quantity, MOST[function])
    size = (quantity + 7) // 8 if function in (1, 2, 15) else 2 * quantity
    if function <= 4:
        return opening + quantity.to_bytes(2), 5 + size
    values = struct.pack(">HB", quantity, size) + dice.randbytes(size)
    if function == 23:
        reads = count(125)
        return opening + struct.pack(">HH", reads, address()) + values, 5 + 2 * reads
    return opening + values, 8


def test_the_replies_differ_only_where_libmodbus_leaves_the_standard(tmp_path, write_map):
    dice, outcomes = random.Random(1), Counter()
    with Slave() as ours, Slave() as theirs:
        theirs.libmodbus(tmp_path)
        ours.mccsim(tmp_path / "link", f"{write_map(PLAIN_MAP)}@1")
        for _ in range(3000):
            pdu, size = request(dice)
            replies = [slave.exchange(rtu("01" + pdu.hex()), size) for slave in (ours, theirs)]
            outcomes[pdu[0], replies[0][1] < 0x80] += 1
            if replies == [rtu("01 85 03"), rtu("01 85 02")]:
                # Figure 15 of the application protocol checks a coil's value before its address.
                assert (pdu[3:], int.from_bytes(pdu[1:3]) >= 1000) == (b"\0\1", True)
            else:
                assert replies[0] == replies[1], pdu.hex(" ")
    assert len(outcomes) == 20  # each function, granted and refused
