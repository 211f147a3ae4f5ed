"""The kernels for tables that are mostly gaps."""

from mccfw.compat import TYPE_CHECKING
from mccfw.kernels import HAS_VIPER

if TYPE_CHECKING or not HAS_VIPER:
    from mccfw.kernels.plain import gather, read_sparse
else:
    from mccfw.kernels.viper_sparse import gather, read_sparse

__all__ = ["gather", "read_sparse"]
