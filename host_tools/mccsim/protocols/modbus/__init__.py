"""Modbus RTU: a master, a decoder, and a client that knows registers by name."""
