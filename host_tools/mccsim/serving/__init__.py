"""Runs a bench on a host: the links to its masters, and the runtime for its firmware."""
