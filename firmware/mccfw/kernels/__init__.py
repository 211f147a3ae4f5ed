"""The reply path's inner loops, each in the fastest form that this interpreter can load.

`CRC` names the form that was picked for the CRC.
"""

import sys

from mccfw.compat import TYPE_CHECKING

# By the architecture field of sys.implementation._mpy. Every ARMv7-M core runs ARMv6-M code.
_C_MODULES = {
    2: "x64", 4: "armv6m", 5: "armv6m", 6: "armv6m", 7: "armv6m", 8: "armv6m", 11: "rv32imc",
}  # fmt: skip


def _load(name: str) -> object:
    try:
        __import__("mccfw.kernels." + name)
    except (ImportError, SyntaxError, ValueError):  # absent, no emitter, or a foreign .mpy
        return None
    return sys.modules["mccfw.kernels." + name]


_architecture = _C_MODULES.get(getattr(sys.implementation, "_mpy", 0) >> 10 & 0xF)
_c = _architecture and _load("crc_" + _architecture)
_viper = sys.implementation.name == "micropython" and _load("viper")

CRC = f"c-{_architecture}" if _c else "viper" if _viper else "python"

if TYPE_CHECKING or not _viper:
    from mccfw.kernels import plain as _form
else:
    _form = _viper

any_flag, within_limits = _form.any_flag, _form.within_limits
copy, copy_marked = _form.copy, _form.copy_marked
read_sparse, gather, scatter = _form.read_sparse, _form.gather, _form.scatter
read_bits, write_bits = _form.read_bits, _form.write_bits
byte_sum, differs, telegram_length = _form.byte_sum, _form.differs, _form.telegram_length
crc16 = _c.crc16 if _c and not TYPE_CHECKING else _form.crc16
