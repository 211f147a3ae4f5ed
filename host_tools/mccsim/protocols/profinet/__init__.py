"""PROFINET IO: a device stack, a controller and a decoder."""

PROFINET = "profinet"  # as a bench names the protocol
