"""PROFIBUS DP-V0: a master, a decoder, and GSD files."""
