"""ABB MNS Digital gateway, with the M10x motor controllers behind it.

Sections and tables are those of ABB's MNS Digital with M10x Interface Manual, Modbus.
"""
