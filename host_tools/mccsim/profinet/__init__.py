"""A PROFINET IO device: Ethernet frames in, Ethernet frames out, and time passed in."""

PROFINET = "profinet"  # as a bench names the protocol
