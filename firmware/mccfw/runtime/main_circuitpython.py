"""mccsim: what CircuitPython runs at power-up. It is installed as code.py."""

import sys

_refusal = ""
try:
    __import__("mccfw")
except ValueError as error:  # a later CircuitPython may have another format of .mpy file
    _refusal = str(error)
    sys.modules.pop("mccfw", None)
    sys.path.insert(0, "/mccfw/source")

from mccfw.ports.circuitpython.chip import CircuitPythonPlatform  # noqa: E402
from mccfw.runtime.board import run  # noqa: E402

_board = CircuitPythonPlatform()
if _refusal:
    _board.warn(
        f"this CircuitPython refuses the compiled modules ({_refusal}), so their source is used, "
        "which takes more heap; if the bench does not fit, install CircuitPython 9 or 10"
    )
run(_board)
