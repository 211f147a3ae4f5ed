"""ESP-IDF's heap, from which the radio, the UARTs and each new area of Python's heap are taken.

The unix port's own heap does not grow. So a large object is noticed by the peak that it leaves
between the first two looks at ESP-IDF's heap, and the test says how much the bench needs.
"""

import sys

import micropython
import world

HEAP_DATA = 4
RADIO_BYTES, UART_BYTES = 50_000, 5000
WORD_RATIO = 2  # a list takes twice as much here as on a board

blocks = []  # the largest free block of each region
heap, used = 56_000, 30_000  # Python's, by the time that `main` runs
radio_is_on = False

_looks = _allocated = 0


def take(size):
    """From the smallest block that is enough."""
    enough = [block for block in blocks if block >= size]
    if not enough:
        raise OSError("ESP-IDF is out of memory")
    blocks[blocks.index(min(enough))] -= size


def start_radio():
    global radio_is_on
    if not radio_is_on:
        radio_is_on = True
        take(RADIO_BYTES)


def grow_for(size):
    """As gc_try_add_heap in py/gc.c: the heap doubles at least, or takes the largest block."""
    global heap
    needed = size + max(2048, size * 13 // 512)
    if needed > max(blocks):
        raise MemoryError
    area = min(max(blocks), max(heap * 128 // 125, needed))
    blocks[blocks.index(max(blocks))] -= area
    heap += area * 125 // 128
    world.note("heap grew", "mccfw.ports.wifi" in sys.modules)


def fill(size):
    """For the test: small objects come to so many bytes. Returns what ESP-IDF has left."""
    global used
    used = size
    while heap < used:
        grow_for(16)
    return sum(blocks)


def mem_free():
    """MicroPython counts the block that it could still take."""
    return heap - used + max(blocks)


def idf_heap_info(_capabilities):
    global _looks, _allocated
    _looks += 1
    if _looks == 1:
        bytearray(micropython.mem_peak() - micropython.mem_current())  # any object is now a peak
        _allocated = micropython.mem_current()
    elif _looks == 2:
        size = (micropython.mem_peak() - _allocated) // WORD_RATIO
        if size > heap - used:
            grow_for(size)
    return [(size, size, size, size) for size in blocks]
