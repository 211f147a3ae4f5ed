"""Links the modules that a bench needs into a few, so that they take less of a board's heap.

MicroPython loads code into the heap, with every name in it and a table of names for each module.
As a C linker does, this one resolves the names between modules (`symbols`), leaves out what nothing
refers to (`pruning`), sets aside what only builds the bench (`overlay`), strips the names
(`naming`), and writes the rest as a few parts (`writing`). `program` does that in order.
"""
