"""Kernels for coils and discrete inputs. plain.py documents them."""

from mccfw.compat import TYPE_CHECKING
from mccfw.kernels import HAS_VIPER

if TYPE_CHECKING or not HAS_VIPER:
    from mccfw.kernels.plain import read_bits, write_bits
else:
    from mccfw.kernels.viper_bits import read_bits, write_bits

__all__ = ["read_bits", "write_bits"]
