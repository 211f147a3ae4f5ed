"""sparse.py's kernels in viper."""

import micropython


@micropython.viper
def read_sparse(target: ptr8, to: int, first: int, count: int, cells: ptr8, data: ptr8) -> object:
    """The viper form of `plain.read_sparse`: copy registers from a table with gaps."""
    for address in range(first, first + count):
        at = cells[address] << 1
        target[to] = data[at]
        target[to + 1] = data[at + 1]
        to += 2


@micropython.viper
def gather(
    target: ptr8, to: int, first: int, count: int,
    holding: ptr8, holding_count: int, cells: ptr8, cell_count: int, inputs: ptr8,
) -> object:  # fmt: skip
    """The viper form of `plain.gather`: copy the registers that a user map lists."""
    for slot in range(first, first + count):
        reference = holding[slot << 1] << 8 | holding[(slot << 1) + 1]
        table = inputs
        at = 0
        if uint(reference - 40001) < uint(holding_count):
            table = holding
            at = (reference - 40001) << 1
        elif uint(reference - 30001) < uint(cell_count):
            at = cells[reference - 30001] << 1
        target[to] = table[at]
        target[to + 1] = table[at + 1]
        to += 2
