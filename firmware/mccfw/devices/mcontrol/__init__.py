"""ABB MControl: an MNS iS motor controller, with its own PROFIBUS port.

Sections are those of ABB's MControl Interface Manual, Profibus Direct, release 5.4.
"""
