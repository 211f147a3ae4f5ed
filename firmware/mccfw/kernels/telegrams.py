"""The kernels for PROFIBUS."""

from mccfw.compat import TYPE_CHECKING
from mccfw.kernels import HAS_VIPER

if TYPE_CHECKING or not HAS_VIPER:
    from mccfw.kernels.plain import byte_sum, differs, telegram_length
else:
    from mccfw.kernels.viper_telegrams import byte_sum, differs, telegram_length

__all__ = ["byte_sum", "differs", "telegram_length"]
