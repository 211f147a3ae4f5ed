"""Seeded traffic that reaches deep into the protocols: mostly plausible, sometimes broken."""

from benchmarks.benches import rtu
from benchmarks.profibus import gateway, mcontrol, relay, telegram
from tests.support.frames import NAK, address, code, parameter, value

_CODES = ["B10", "B12", "B14", "B16", "B18", "C16", "C18", "C22", "D10", "D12", "P10", "P12", "Z99"]


def _mangled(dice, frame):
    at = dice.randrange(len(frame))
    noise = dice.randbytes(dice.choice([1, 1, 5, 200]))
    return dice.choice([frame] * 12 + [frame[: at + 1], frame[at:], frame[:at] + noise])[:256]


def modbus_traffic(dice, count):
    def word():
        return dice.choice([0, 1, 1, 2, 5, 8, 11, 31, 125, 0xFF00, 0xFFFF]).to_bytes(2)

    def counted(size):
        return bytes([size]) + dice.randbytes(size)

    def frame():
        few = dice.randint(1, 9)
        bodies = {
            7: b"",
            15: word() + few.to_bytes(2) + counted((few + 7) // 8),
            16: word() + few.to_bytes(2) + counted(2 * few),
            17: b"",
            22: word() + word() + word(),
            23: word() + word() + word() + few.to_bytes(2) + counted(2 * few),
            43: bytes([14, dice.randrange(6), dice.randrange(4)]),
        }
        function = dice.choice([*range(1, 9), 3, 6, *bodies, 0x41, 0x83])
        unit = dice.choice([0, 1, 1, 1, 2, 20])
        return rtu(bytes([unit, function]) + bodies.get(function, word() + word()))

    return [_mangled(dice, frame()) for _ in range(count)]


def mcd_traffic(dice, count):
    def piece():
        choices = [
            address(dice.choice([1, 1, 1, 2, 3])),
            code(dice.choice(_CODES)),
            code("P12") + parameter(dice.choice([1, 2, 7, 9, 60])) + value(dice.randrange(200)),
            parameter(dice.choice([1, 22, 9999])),
            NAK,
        ]
        return dice.choice(choices)

    return [_mangled(dice, piece()) for _ in range(count)]


def profibus_traffic(dice, count):
    """For the benchmark's three slaves."""
    slaves = [gateway(), mcontrol(), relay()]

    def frames():
        slave = dice.choice(slaves)
        control = telegram(0xFF, 0x82, 0x46, bytes([58, 62, dice.randrange(64), 0]))
        exchange = slave.request(dice.choice([*slave.commands * 9, b"?"]))
        return dice.choice([[exchange]] * 6 + [[exchange] * 2, [control], list(slave.services())])

    return [_mangled(dice, frame) for _ in range(count // 2) for frame in frames()]
