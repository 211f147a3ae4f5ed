"""A map with every kind of restriction, and requests at and just past each one."""

import struct

from tests.support.frames import rtu

# Type, word order, struct code, min, max, and values just outside them.
_LIMITS = [
    ("u16", "", "H", 10, 40000, [9, 40001]),
    ("i16", "", "h", -5, 5, [-6, 6, -32768]),
    ("u32", "big", "I", 0x1FFFF, 0x80010002, [0x1FFFE, 0x80010003, 0x90000000]),
    ("i32", "little", "i", -70000, 70000, [-70001, 70001, -(2**31)]),
    ("f32", "big", "f", -1.5, 0, [-1.5000001, 1e-30, float("nan"), float("-inf")]),
    ("f32", "little", "f", 0, 50.25, [-1e-30, 50.250004, float("inf")]),
    ("i64", "little", "q", -(2**40), 2**62, [-(2**40) - 1, 2**62 + 1]),
    ("f64", "big", "d", -1e100, -2.5, [-1.0000001e100, -2.4999999999, 3.0]),
    ("i16", "badc", "h", -5, 300, [-6, 301, 0x0500]),
    ("u32", "dcba", "I", 0x1FF, 0x10002, [0x1FE, 0x10003, 0x01000000]),
    ("f32", "dcba", "f", -1.5, 50.25, [-1.5000001, 50.250004, float("nan")]),
]


def _words(order, code, value):
    data = struct.pack(">" + code, value)
    words = [data[at : at + 2] for at in range(0, len(data), 2)]
    words = [word[::-1] for word in words] if order in ("badc", "dcba") else words
    return b"".join(words[::-1] if order in ("little", "dcba") else words).hex()


def map_and_exchanges(wide):
    """The CSV, and (request, reply) pairs. `wide` adds more rules than a byte can number."""
    rows = ["table,address,type,words,min,max,access"]
    rows += [f"holding,{n},u16,,0,{n},rw" for n in range(300 if wide else 0)]
    pairs = []
    for number, (kind, order, code, low, high, outside) in enumerate(_LIMITS):
        at, count = 1000 + 4 * number, struct.calcsize(code) // 2
        rows.append(f"holding,{at},{kind},{order},{low},{high},rw")
        span = f"{at:04X} {count:04X}"
        inside = [low, -0.0, 0.0, high] if 0 in (low, high) else [low, (low + high) // 2, high]
        for value in [*inside, *outside]:
            reply = "01 90 03" if any(value is bad for bad in outside) else f"01 10 {span}"
            pairs.append((f"01 10 {span} {2 * count:02X} {_words(order, code, value)}", reply))
        pairs.append((f"01 03 {span}", f"01 03 {2 * count:02X} {_words(order, code, high)}"))
    rows += ["holding,2000,u16,,,,rw", "holding,2001,u16,,0,9,rw", "holding,2002,u16,,,,r"]
    rows += ["holding,2003,u16,,,,w", "coil,0,,,,,rw", "coil,1,,,,,r"]
    pairs += [
        ("01 06 03F0 9000", "01 86 03"),  # half of a u32 is judged with its other half
        ("01 06 03F0 0002", "01 06 03F0 0002"),
        ("01 06 03F1 0000", "01 06 03F1 0000"),
        ("01 06 03F0 0001", "01 86 03"),
        ("01 10 07D0 0002 04 0001 000A", "01 90 03"),  # the good value is not kept either
        ("01 10 07D0 0003 06 0001 0001 0001", "01 90 02"),
        ("01 16 07D1 0000 000A", "01 96 03"),
        ("01 17 07D0 0001 07D0 0002 04 0001 000A", "01 97 03"),
        ("01 03 07D0 0003", "01 03 06 0000 0000 0000"),
        ("01 06 07D3 0001", "01 06 07D3 0001"),
        ("01 03 07D2 0002", "01 83 02"),
        ("01 0F 0000 0002 01 03", "01 8F 02"),
        ("01 01 0000 0002", "01 01 01 00"),
    ]
    return "\n".join(rows), [(rtu(request), rtu(reply)) for request, reply in pairs]
