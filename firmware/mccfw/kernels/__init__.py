"""The reply path's inner loops, each in the fastest form that this interpreter can load.

`CRC` names the form that was picked for the CRC. Kernels that only some benches need are in
`bits`, `sparse`, `moves` and `telegrams`, since machine code takes much of a board's heap.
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

HAS_VIPER = bool(_viper)
CRC = f"c-{_architecture}" if _c else "viper" if _viper else "python"

if TYPE_CHECKING or not _viper:
    from mccfw.kernels import plain as _form
else:
    _form = _viper

any_flag, copy, within_limits = _form.any_flag, _form.copy, _form.within_limits
_on_cpython = sys.implementation.name == "cpython"
_crc_form = _c or (_viper and _load("viper_crc")) or (_on_cpython and _load("parity_crc")) or _form
crc16 = _form.crc16 if TYPE_CHECKING else _crc_form.crc16
