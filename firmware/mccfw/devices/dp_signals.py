"""The signals that every device on PROFIBUS has."""

from mccfw.signals import Signal

DP_SIGNALS: "dict[str, Signal]" = {"dp_state": Signal("dp"), "dp_master": Signal("dp")}
