"""The kernels for a gateway's tables."""

from mccfw.compat import TYPE_CHECKING
from mccfw.kernels import HAS_VIPER

if TYPE_CHECKING or not HAS_VIPER:
    from mccfw.kernels.plain import copy_marked, scatter
else:
    from mccfw.kernels.viper_moves import copy_marked, scatter

__all__ = ["copy_marked", "scatter"]
