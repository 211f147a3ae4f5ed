"""A PROFINET IO device: Ethernet frames in, Ethernet frames out, and time passed in."""
