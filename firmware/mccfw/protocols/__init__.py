"""Bytes in, bytes out. No I/O, no clock and no knowledge of any product."""

# The protocols, as a bench names them.
MCD = "mcd"
MODBUS = "modbus"
PROFIBUS = "profibus"
DEVICENET = "devicenet"
MCD_MASTER = "mcd-master"  # of a gateway's subnetwork
