"""Stands for the overlay that a linked build has: the code that only builds a bench.

Importing the overlay puts that code in place, and `release` gives its heap back. When the firmware
runs from source, the code stays in its own modules.
"""


def release() -> None:
    """Free the code that only builds a bench. A linked build replaces this function."""
