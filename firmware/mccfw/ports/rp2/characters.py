"""The interrupt's per-character work, in viper: parity both ways, and the receive ring."""

# Viper takes an address for a pointer, and its stubs do not.
# pyright: reportArgumentType=false

from array import array

import micropython

from mccfw.compat import const

RING_WORDS = const(512)
LAP = const(1 << 14)  # the receive DMA counts down from this, again and again

# Positions in the decoder's state.
RING = const(0)  # its address
REMAINING = const(1)  # the address of the DMA's counter
STOP_BIT = const(2)  # its position in a character
FLAGS = const(3)  # of the burst so far
PARITY_ERRORS = const(4)
FRAMING_ERRORS = const(5)
OVERRUNS = const(6)
_TAIL = const(7)
_COUNT = const(8)
_STATE_WORDS = const(9)

NO_BURST = const(-1)
FLAGS_SHIFT = const(9)

# line.py's constants again, since viper folds only those of its own file.
_MAX_BURST = const(256)
_AFTER_SILENCE = const(1)
_AFTER_DAMAGE = const(2)
_AFTER_OVERRUN = const(4)
_AFTER_SEVERAL = const(8)

# No character sets the low bits of its word.
_PAUSE_MARKER = const(0xFFF0)
_QUIET_MARKER = const(0xFFFF)
_SAFE_BACKLOG = const(RING_WORDS - 32)  # the DMA goes on writing while the ring is read


def new_state(ring: int, remaining: int, stop_bit: int) -> "array[int]":
    """What `take_burst` remembers between calls, at its start."""
    state = array("I", [0] * _STATE_WORDS)
    state[RING] = ring
    state[REMAINING] = remaining
    state[STOP_BIT] = stop_bit
    state[FLAGS] = _AFTER_SILENCE
    return state


def character_table(parity: str) -> "array[int]":
    """Each byte with the bits that follow it on the line: parity, if any, then ones."""
    table = array("H", range(256))
    for byte in range(256):
        ninth = 1 if parity == "none" else (bin(byte).count("1") + (parity == "odd")) & 1
        table[byte] = 0xFE00 | ninth << 8 | byte
    return table


@micropython.viper
def encode(data: ptr8, table: ptr16, characters: ptr16, to: int, count: int) -> object:
    """Turn a reply's bytes into the characters that the transmitter shifts out."""
    characters = ptr16(int(characters) + (to << 1))
    while count >= 4:  # unrolled, because viper spends more on a loop than on a byte
        characters[0] = table[data[0]]
        characters[1] = table[data[1]]
        characters[2] = table[data[2]]
        characters[3] = table[data[3]]
        characters = ptr16(int(characters) + 8)
        data = ptr8(int(data) + 4)
        count -= 4
    for at in range(count):
        characters[at] = table[data[at]]


@micropython.viper
def _decode(words: ptr16, data: ptr8, table: ptr16, shift: int, count: int) -> int:
    """Up to the first word that is not a good character. Returns how many were."""
    first = int(words)
    end = first + (count << 1)
    while int(words) != end:
        data[0] = words[0] >> shift
        if (table[data[0]] << shift ^ words[0]) & 0xFFFF:
            break
        words = ptr16(int(words) + 2)
        data = ptr8(int(data) + 1)
    return (int(words) - first) >> 1


@micropython.viper
def take_burst(state: ptr32, table: ptr16, burst: ptr8) -> int:
    """Decode the ring into `burst`, up to a pause. Returns its length and flags, or NO_BURST.

    A damaged character takes with it everything before it in the burst.
    """
    ring = ptr16(state[RING])
    head = (LAP - ptr32(state[REMAINING])[0]) & (LAP - 1)
    tail, count, flags = state[_TAIL], state[_COUNT], state[FLAGS]
    if (head - tail) & (LAP - 1) > _SAFE_BACKLOG:
        state[OVERRUNS] += 1
        tail = (head - _MAX_BURST) & (LAP - 1)
        count = 0
        flags |= _AFTER_DAMAGE | _AFTER_OVERRUN | _AFTER_SEVERAL
    shift = 15 - state[STOP_BIT]
    result = NO_BURST
    while tail != head:
        word = ring[tail & (RING_WORDS - 1)]
        if word == _QUIET_MARKER:
            flags |= _AFTER_SILENCE
        elif word == _PAUSE_MARKER or count == _MAX_BURST:
            if word == _PAUSE_MARKER:
                tail = (tail + 1) & (LAP - 1)
            result = flags << FLAGS_SHIFT | count
            count = 0
            flags = 0
            break
        else:
            at = tail & (RING_WORDS - 1)
            most = (head - tail) & (LAP - 1)
            most = most if most < RING_WORDS - at else RING_WORDS - at
            most = most if most < _MAX_BURST - count else _MAX_BURST - count
            good = int(_decode(uint(ring) + 2 * at, uint(burst) + count, uint(table), shift, most))
            if good:
                count += good
                tail = (tail + good) & (LAP - 1)
                continue
            state[PARITY_ERRORS if word & 0x8000 else FRAMING_ERRORS] += 1
            if count or flags & _AFTER_DAMAGE:
                flags |= _AFTER_SEVERAL
            count = 0
            flags |= _AFTER_DAMAGE
        tail = (tail + 1) & (LAP - 1)
    state[_TAIL] = tail
    state[_COUNT] = count
    state[FLAGS] = flags
    return result
