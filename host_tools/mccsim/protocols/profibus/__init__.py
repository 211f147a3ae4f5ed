"""PROFIBUS DP-V0: a master, a decoder, and GSD files."""

LAST_ADDRESS = 125  # 126 is for commissioning, and 127 is the broadcast
DEFAULT_BAUD = 19200
