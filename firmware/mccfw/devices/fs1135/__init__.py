"""The FS-1135 gateway: a PROFIBUS slave that is the master of up to 23 MCD soft starters.

Sections and tables are those of its User Manual, version 2.03 (Danfoss 175G0092).
"""
